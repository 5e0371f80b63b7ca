"""The two views of a photograph that its blur is sought in: a detailed part, and the whole frame reduced."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lprestore.blind.shake.exposure import Exposure
from lprestore.blind.shake.scene import Scene
from lprestore.blind.shake.search import exposure_of
from lprestore.blind.spectrum import Spectrum
from lprestore.core.arrays import Array, Mask
from lprestore.core.intensity import scale_for
from lprestore.core.paging import release, value_range
from lprestore.estimation.noise import white_noise

_OVERVIEW_SIDE = 1600
_PROCESSED = 2.2


@dataclass(frozen=True)
class Views:
    pixels: Array
    """(rows, columns, channels), which may be on disk."""
    valid: Mask | None

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def step(self) -> int:
        """How many of the picture's pixels make one of the overview's, along each axis."""
        return min(math.ceil(max(self.shape) / _OVERVIEW_SIDE), max(min(self.shape) // 64, 1))

    @cached_property
    def exposure(self) -> Exposure:
        """Of the detailed part."""
        return exposure_of(self.pixels, None, valid=self.valid)

    @cached_property
    def detail(self) -> Scene:
        return self.exposure.scene(False)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.detail.values)

    @cached_property
    def grain(self) -> float:
        """The detail's noise at half the size, where a camera's processing has not smoothed it."""
        values = self.detail.values
        rows, columns = (length // 2 for length in values.shape)
        half = values[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2).mean(axis=(1, 3))
        return 2 * white_noise(half)

    @property
    def is_processed(self) -> bool:
        """Demosaicing or JPEG has been at the noise, so this came from a camera."""
        return self.grain > _PROCESSED * self.detail.noise

    @cached_property
    def overview(self) -> Scene:
        if self.detail.values.shape == self.shape:
            return self.detail
        step, (rows, columns) = self.step, (length // self.step for length in self.shape)
        means = np.empty((rows, columns, self.pixels.shape[2]), np.float32)
        for row, line in enumerate(means):
            band = self.pixels[row * step : (row + 1) * step, : columns * step].sum(axis=0, dtype=np.float32)
            line[:] = sum(band[offset::step] for offset in range(step)) / step**2
            if row % 64 == 0:
                release(self.pixels)
        valid = None if self.valid is None else self.valid[: rows * step : step, : columns * step : step]
        white = scale_for(self.pixels.dtype, *value_range(self.pixels[None]))
        return Exposure(means, white, False, valid).scene(False)
