"""What a sample of a picture says of it: its units, contrast and noise."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.estimation import noise as estimates
from lprestore.estimation.cosine_blocks import BLOCK, CosineBlocks
from lprestore.estimation.outliers import unclipped, without_hot_pixels
from lprestore.estimation.units import Units
from lprestore.estimation.windows import Sampler, brightness_blocks

_WINDOW_PIXELS = 3 * 128
USUAL_BLOCKS, MANY_BLOCKS = 32, 128
"""How many blocks a sample has along each side."""


class SampleStatistics:
    """Statistics, in `units`, of blocks from all over a picture. `extremes` are its lowest and top value."""

    def __init__(
        self, sampler: Sampler, units: Units, extremes: tuple[float, float], blocks_a_side: int
    ) -> None:
        self.sampler, self.units, self.extremes = sampler, units, extremes
        self.low, self.high = map(units.level, extremes)
        self.sample = sampler.blocks(BLOCK, blocks_a_side)
        self.blocks = brightness_blocks(self.sample, units)
        deviation = float(self.blocks.std()) if self.blocks.size else 0.0
        self.contrast = max(deviation / TYPICAL_DEVIATION, self.span / 10) or 1.0
        """The contrast is 1 for a typical, well-exposed photograph."""

    def drop_hot_pixels(self) -> None:
        """Replace the sample's hot pixels. This must come before any noise is measured."""
        self.blocks = without_hot_pixels(self.blocks)

    @property
    def span(self) -> float:
        return self.high - self.low

    @cached_property
    def channel_blocks(self) -> Float32:
        """(channels, blocks, rows, columns), of the channels as they are stored."""
        channels = self.sample.shape[-1]
        if channels == 1:
            return self.blocks[None]
        planes = np.empty((channels, *self.sample.shape[:-1]), np.float32)
        Units(self.units.offset, self.units.scale, False, self.units.linear).to_planes(self.sample, planes)
        return planes[:, np.isfinite(planes).all(axis=(0, 2, 3))]

    @cached_property
    def cosines(self) -> CosineBlocks:
        return CosineBlocks(self.blocks)

    @property
    def channel_cosines(self) -> Iterable[CosineBlocks]:
        return [self.cosines] if self.sample.shape[-1] == 1 else map(CosineBlocks, self.channel_blocks)

    @cached_property
    def white_noise(self) -> float:
        return self.cosines.white_noise()

    def noise(self, kernel: Float64, robust: bool) -> float:
        """The equivalent white noise of all errors. If `robust`, outliers and clipping do not count."""
        white = max(self.white_noise, self.cosines.correlated_noise(kernel))
        size = self.sampler.pixels.shape
        if kernel.ndim != 2 or not (side := estimates.window_side(kernel.shape, size)):
            return white
        middle = self._middle(kernel, side, robust, white)
        # A sharp picture's power leaks through a window's edge, and the less the wider the window is.
        is_excessive = estimates.exceeds(middle, white)
        if is_excessive and (wider := estimates.window_side(kernel.shape, size, 2)) > side:
            middle = min(middle, self._middle(kernel, wider, robust, white) or middle)
        return estimates.effective_noise(white, middle, self.contrast)

    def _middle(self, kernel: Float64, side: int, robust: bool, white: float) -> float:
        windows = self._windows(side)
        if robust:
            windows = unclipped(windows, self.extremes[1])
            if not len(windows):  # smaller ones may fit between the highlights
                windows = unclipped(self._windows(max(side // 2, 2 * max(kernel.shape)), 2), self.extremes[1])
        brightness = brightness_blocks(windows, self.units)
        return estimates.middle_noise(without_hot_pixels(brightness) if robust else brightness, kernel, white)

    def _windows(self, side: int, density: int = 1) -> Array:
        return self.sampler.blocks(side, max(density * _WINDOW_PIXELS // side, 1))
