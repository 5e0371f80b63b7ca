"""Small blocks of a picture in the cosine basis, and the noise that the flattest of them show."""

import math
from functools import cache, cached_property

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.operators.cosines import cosine_basis

BLOCK = 8

_MOST_BLANK_SHARE, _LEAST_FILLED_BLOCKS = 0.1, 6
# Each cosine's distance from the constant one.
_RADIUS = np.hypot(*np.indices((BLOCK, BLOCK))).ravel()
_SHADING = (_RADIUS > 0) & (_RADIUS < 2)
_BANDS = [(low <= _RADIUS) & (high > _RADIUS) for low, high in [(2.0, 2.5), (2.5, 3.7), (3.7, 4.6)]]
_LEAST_FLAT_BLOCKS, _LEAST_EXCESS, _UNEVEN = 16, 0.8, 1.3
_FLAT, _CHANCE_SLOPE = 1.6, 1.15


class CosineBlocks:
    def __init__(self, blocks: Float32) -> None:
        """Transform `blocks`, which is (blocks, rows, columns)."""
        count, rows, columns = blocks.shape
        self.blocks = blocks
        # Products of a transposed matrix take the slow way through NumPy.
        cosines = _basis(rows) @ blocks @ _basis(columns).T.copy()
        self.powers = np.square(cosines.reshape(count, rows * columns).T, order="C")
        """The squared coefficients, as (cosines, blocks)."""
        orders = np.add.outer(np.arange(rows), np.arange(columns)).ravel()
        self.frequency = orders / max(rows + columns - 2, 1)
        """Each cosine's frequency, from 0 to 1."""
        self.finest = self.frequency >= 0.7

    @cached_property
    def means(self) -> Float64:
        return np.asarray(self.blocks.mean(axis=(1, 2), dtype=float))

    def white_noise(self) -> float:
        """The standard deviation of white noise, from the finest cosines of the flatter blocks."""
        powers = self._informative
        if not powers.size or len(powers) == 1:
            return 0.0
        # Blocks are chosen by their lower frequencies, whose noise is independent of what is then measured.
        texture = powers[(self.frequency > 0) & ~self.finest].sum(axis=0)
        return math.sqrt(powers[self.finest].mean(axis=0)[texture <= quantiles(texture, 0.5)].mean())

    def correlated_noise(self, kernel: Float64) -> float:
        """The level of noise that resampling or demosaicing has taken out of the highest frequencies; or 0.

        In the flattest blocks such noise falls off more slowly than the PSF's response, which no scene can.
        """
        powers, quarter = self._informative, self._informative.shape[1] // 4
        if self.blocks.shape[1:] != (BLOCK, BLOCK) or quarter < _LEAST_FLAT_BLOCKS:
            return 0.0
        flat = powers[:, np.argpartition(powers[_SHADING].sum(axis=0), quarter)[:quarter]]
        means, levels = flat.mean(axis=1), flat[_BANDS[1]].mean(axis=0)
        white = means[self.finest].mean()
        low, middle, high = (means[band].mean() - white for band in _BANDS)
        # Noise is everywhere alike, and texture is not.
        if min(middle, 2 * high) <= _LEAST_EXCESS * white or levels.mean() > _UNEVEN * np.median(levels):
            return 0.0
        profile = kernel.sum(axis=tuple(range(kernel.ndim - 2)))
        down, across = (
            np.exp(1j * np.pi / BLOCK * np.outer(np.arange(BLOCK), np.arange(side))) for side in profile.shape
        )
        response = np.abs(down @ profile @ across.T).ravel() ** 2
        if response[-1] > 0.5:  # there is next to no blur
            is_noise = low < _CHANCE_SLOPE * middle
        else:
            is_noise = high * response[_BANDS[0]].mean() > low * response[_BANDS[2]].mean()
        return math.sqrt(max(min(low, _FLAT * middle), middle) + white) if is_noise else 0.0

    @cached_property
    def _informative(self) -> Float32:
        """The powers of the blocks that show noise, which clipped, masked and nearly blank ones do not."""
        values = self.blocks.reshape(self.powers.shape[::-1])
        kept = (values != values[:, :1]).any(axis=1)
        if 2 * np.count_nonzero(kept) < len(kept):
            kept &= np.mean((values == values.min()) | (values == values.max()), axis=1) < _MOST_BLANK_SHARE
            kept &= np.count_nonzero(kept) >= _LEAST_FILLED_BLOCKS
        return self.powers if kept.all() else self.powers[:, kept]


def quantiles(values: Array, *shares: float) -> Float64:
    """Quantiles by sorting. NumPy's own take four times as long for a thousand values."""
    places = np.multiply(shares, len(values) - 1)
    return np.asarray(np.interp(places, np.arange(len(values)), np.sort(values)))


@cache
def _basis(side: int) -> Float32:
    return cosine_basis(side).astype(np.float32)
