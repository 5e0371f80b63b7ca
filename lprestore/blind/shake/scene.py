"""What a kernel is estimated from: the brightness of a part of the picture, at any scale."""

from dataclasses import dataclass, replace

import numpy as np
from PIL import Image
from scipy import ndimage

from lprestore.core.arrays import Float32, Mask
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.estimation.noise import white_noise

Window = tuple[slice, slice]


@dataclass(frozen=True)
class Scene:
    values: Float32
    """Of a typical photograph's contrast, for which the constants are stated. Smooth where `missing`."""
    missing: Mask
    bounds: tuple[float, float]
    """Black and white. The sharp picture lies between them too."""
    noise: float

    @staticmethod
    def of(brightness: Float32, missing: Mask, bounds: tuple[float, float]) -> "Scene":
        values = inpainted(brightness, (~missing).astype(np.float32))
        mean, gain = float(values.mean()), TYPICAL_DEVIATION / (float(values.std()) or 1.0)
        noise = gain * white_noise(brightness)
        return Scene(
            (values - mean) * gain, missing, ((bounds[0] - mean) * gain, (bounds[1] - mean) * gain), noise
        )

    def reduced(self, scale: float) -> "Scene":
        if scale == 1:
            return self
        missing = reduced(self.missing.astype(np.float32), scale) > 0.5
        return Scene(reduced(self.values, scale), missing, self.bounds, self.noise * scale)

    def cut(self, window: Window) -> "Scene":
        return replace(self, values=self.values[window], missing=self.missing[window])


def reduced(plane: Float32, scale: float) -> Float32:
    """By exactly `scale` on both axes, since a kernel found here is enlarged by its inverse."""
    height, width = (max(int(scale * length), 1) for length in plane.shape)
    box = 0, 0, min(width / scale, plane.shape[1]), min(height / scale, plane.shape[0])
    return np.asarray(Image.fromarray(plane).resize((width, height), Image.Resampling.BICUBIC, box))


def inpainted(plane: Float32, weights: Float32) -> Float32:
    """With its holes filled from ever coarser copies, which leaves no edge to be taken for a sharp one."""
    known = weights > 0
    if known.all() or not known.any():
        return plane
    if min(plane.shape) < 4:
        return np.where(known, plane, plane[known].mean())
    half = (len(plane) + 1) // 2, (plane.shape[1] + 1) // 2
    shares = stretched(weights, half)
    means = np.asarray(stretched(plane * weights, half) / np.maximum(shares, 1e-9), np.float32)
    coarse = inpainted(means, shares * (shares > 0.1))
    filled = np.where(known, plane, stretched(coarse, plane.shape))
    for _ in range(3):
        filled = np.where(known, plane, ndimage.uniform_filter(filled, 3))
    return filled


def stretched(plane: Float32, shape: tuple[int, ...]) -> Float32:
    return np.asarray(Image.fromarray(plane).resize((shape[1], shape[0]), Image.Resampling.BILINEAR))
