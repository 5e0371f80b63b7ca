"""Choosing the part of a picture that says most about its blur."""

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.errors import InputError
from lprestore.deconvolution.estimation.noise import BLOCK, white_noise
from lprestore.deconvolution.estimation.windows import sample_blocks
from lprestore.deconvolution.units import Units

_LEAST_SIDE, _SIDE_KERNELS = 640, 8
_OVERVIEW_SIDE = 1024
# Edges must stand out from the noise, and from the picture's shading, by this much.
_OVER_NOISE, _OVER_SHADING = 1.3, 0.01


def textured_region(pixels: Array, size: int, units: Units, peak: float) -> tuple[Float32, Mask]:
    """Its brightness, and where that is clipped or missing. `pixels` is (rows, columns, channels)."""
    height, width = pixels.shape[:2]
    side = max(_LEAST_SIDE, _SIDE_KERNELS * size)
    top = left = 0
    if max(height, width) > side:
        step = max(size // 4, -(-max(height, width) // _OVERVIEW_SIDE))
        scores = _corner_strength(*_brightness(pixels[::step, ::step], units, peak), side // step)
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        top, left = (
            max(min(int(centre) * step - side // 2, length - side), 0)
            for centre, length in ((row, height), (column, width))
        )
    return _brightness(pixels[top : top + side, left : left + side], units, peak)


def require_edges(brightness: Float32, size: int) -> None:
    block = max(min(max(size // 8, 4), min(brightness.shape) // 4), 1)
    rows, columns = (length // block for length in brightness.shape)
    coarse = brightness[: rows * block, : columns * block].reshape(rows, block, columns, block).mean((1, 3))
    # In units of white noise, whose second difference has six times its variance.
    detail = max(np.sqrt(np.mean(np.square(np.diff(coarse, 2, axis))) / 6) for axis in range(2))
    noise = white_noise(sample_blocks(brightness[..., None], BLOCK, 32)[..., 0]) / block
    if detail <= max(_OVER_NOISE * noise, _OVER_SHADING * coarse.std()) or not np.ptp(brightness):
        raise InputError(
            "the picture is featureless: it has no edges to estimate a kernel from; "
            "give a kernel with -k, such as one saved from another frame"
        )


def _brightness(pixels: Array, units: Units, peak: float) -> tuple[Float32, Mask]:
    planes = np.empty((pixels.shape[2], *pixels.shape[:2]), np.float32)
    units.to_planes(pixels, planes)
    units.unmix(planes)
    brightness = planes.mean(axis=0)
    missing = ~np.isfinite(brightness)
    brightness[missing] = 0 if missing.all() else np.median(brightness[~missing])
    return brightness, missing | (pixels >= peak).any(axis=-1)


def _corner_strength(brightness: Float32, unusable: Mask, window: int) -> Float32:
    """Large where a window has edges in every direction: the determinant of its structure tensor."""
    down, across = (ndimage.gaussian_filter(brightness, 1, order) for order in ((1, 0), (0, 1)))
    # Weighing by length, not its square, keeps one very strong edge from deciding.
    weights = ~ndimage.maximum_filter(unusable, 7) / (np.hypot(down, across) + np.float32(1e-12))
    vertical, mixed, horizontal = (
        ndimage.uniform_filter(weights * product, window, mode="constant")
        for product in (down * down, down * across, across * across)
    )
    return np.asarray(vertical * horizontal - mixed**2)
