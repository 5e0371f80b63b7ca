"""From pixels to a `Scene`: brightness as stored or as light, less what is clipped or missing."""

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.scene import Scene
from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.intensity import finite_range, scale_for, srgb_to_light
from lprestore.estimation.outliers import without_hot_pixels

# Noise and JPEG leave clipped pixels a little below white.
_CLIPPED = 0.98
_HALO = 7
_BRIGHTEST_LIGHT = 1e4
# More white than this is paper or a backdrop, whose edges are as blurred as any.
MOST_CLIPPED_SHARE = 0.15


class Exposure:
    def __init__(
        self, pixels: Array, scale: float | None, has_hot_pixels: bool, valid: Mask | None = None
    ) -> None:
        """`pixels` is (rows, columns, channels), in which `scale` is white."""
        dtype, pixels = pixels.dtype, pixels if valid is None else np.where(valid, pixels, np.nan)
        low, high = finite_range(pixels)
        white = scale or scale_for(dtype, low, high)
        # Taking the lowest value off keeps float32's digits for the detail.
        self._black = low / white
        with np.errstate(invalid="ignore"):
            planes = (np.subtract(pixels, low, dtype=float) / white).transpose(2, 0, 1).astype("f4", "C")
        absent = ~np.isfinite(planes).all(axis=0)
        if absent.any():
            planes[:, absent] = 0 if absent.all() else np.median(planes[:, ~absent])
        self._planes = without_hot_pixels(planes) if has_hot_pixels else planes
        self._white = max(high / white, 1.0)
        self.highest = (self._planes.max(axis=0) + np.float32(self._black)) / np.float32(self._white)
        """Each pixel's highest channel, as a share of white."""
        self.clipped = self.highest >= _CLIPPED
        if self.clipped.mean() > MOST_CLIPPED_SHARE:
            self.clipped[:] = False
        self._absent = absent

    def brightness(self, linear: bool) -> Float32:
        planes = srgb_to_light(self._planes + np.float32(self._black)) if linear else self._planes
        return np.asarray(planes.mean(axis=0))

    def scene(self, linear: bool) -> Scene:
        missing = self._absent | ndimage.maximum_filter(self.clipped, _HALO)
        black, white = min(self._black, 0.0), self._white
        bounds = (black, _BRIGHTEST_LIGHT) if linear else (black - self._black, white - self._black)
        return Scene.of(self.brightness(linear), missing if missing.mean() < 0.8 else self._absent, bounds)
