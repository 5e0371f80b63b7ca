"""Photon noise: the line that the noise's variance makes against the brightness (Foi et al. 2008)."""

import math
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array
from lprestore.estimation.cosine_blocks import CosineBlocks, quantiles

_FIT_STEPS, _LEAST_BLOCKS = 5, 12
# A block whose power is this many times the line's has detail in it, or an outlier.
_OUTLYING = 4.0
_SIGNIFICANT = 4.0
# Blocks of pure noise scatter by 0.37 of their variance.
_MOST_SCATTER, _LEAST_RISE, _LEAST_HINT = 0.5, 2.0, 1.25


class Photons(NamedTuple):
    """Photon noise, whose variance is gain (value - root)."""

    gain: float
    root: float


def shows_photons(cosines: CosineBlocks, likely: bool) -> bool:
    """Does the noise grow with the brightness? Unless that is `likely`, it must do so plainly, on a line."""
    if not likely:
        # Most pictures are settled by the darkest fifth of the blocks against the very brightest.
        variances = cosines.powers[cosines.finest].sum(axis=0)[np.argsort(cosines.means)]
        dark, bright = variances[: len(variances) // 5 + 1], variances[-len(variances) // 20 :]
        if quantiles(bright, 0.5) < _LEAST_HINT * quantiles(dark, 0.5):
            return False
    return VarianceLine(cosines).rises(likely)


class VarianceLine:
    """The line through the blocks' variances at the highest frequencies, against their means."""

    def __init__(self, cosines: CosineBlocks) -> None:
        # A saturated block has no noise.
        tops = cosines.blocks.min(axis=(1, 2)) == cosines.blocks.max()
        kept = ~tops | tops.all()
        self._means = cosines.means[kept]
        self._variances, self._detail = (
            cosines.powers[band].sum(axis=0, dtype=float)[kept] / max(np.count_nonzero(band), 1)
            for band in (cosines.finest, (cosines.frequency >= 0.4) & ~cosines.finest)
        )
        self._level, self._spread = float(np.median(self._means)), float(self._variances.mean())
        self._slope, self._slope_error, self._scatter, self._rise = 0.0, math.inf, math.inf, 1.0
        if len(self._means) >= _LEAST_BLOCKS and self._spread > 0 and np.ptp(self._means) > 0:
            self._fit()

    def rises(self, likely: bool) -> bool:
        if likely:
            return self._slope > _SIGNIFICANT * self._slope_error
        rises = self._slope > 2 * _SIGNIFICANT * self._slope_error and self._rise > _LEAST_RISE
        return rises and self._scatter < _MOST_SCATTER

    def falls(self) -> bool:
        return self._slope < -4 * _SIGNIFICANT * self._slope_error and self._scatter < _MOST_SCATTER

    def photons(self, zero: float, gain: float | None) -> Photons:
        """The gain and the root. That is `zero`, where a pixel reads 0, unless the data say otherwise."""
        if gain is None:
            plain = self._spread / (self._level - zero) if self._level > zero else math.inf
            is_plain = abs(self._slope - plain) < _SIGNIFICANT * self._slope_error
            gain = plain if math.isfinite(plain) and (is_plain or self._slope <= 0) else self._slope
        if not gain > 0:  # there is no noise, or it does not grow: the root is then far below
            gain = max(math.sqrt(self._spread), 1e-6) / 100
        return Photons(gain, self._level - self._spread / gain)

    def _fit(self) -> None:
        """Weighted least squares, from a start that does not lean on any line: the local median."""
        order = np.argsort(self._means)
        expected = np.empty_like(self._means)
        for group in np.array_split(order, max(min(len(order) // _LEAST_BLOCKS, 24), 1)):
            ranked = np.sort(self._variances[group])  # np.median takes ten times as long for so few
            expected[group] = (ranked[len(group) // 2] + ranked[(len(group) - 1) // 2]) / 2
        least = max(float(expected.min()) / 2, self._spread / 1000)
        for _ in range(_FIT_STEPS):
            expected = np.maximum(expected, least)
            kept = (self._variances < _OUTLYING * expected) & (self._detail < 2 * _OUTLYING * expected)
            means, variances, weights = self._means[kept], self._variances[kept], expected[kept] ** -2
            if len(means) < _LEAST_BLOCKS // 2 or not np.ptp(means):
                return
            self._level, self._spread = _average(means, weights), _average(variances, weights)
            leverage = float(weights @ np.square(means - self._level))
            self._slope = float(weights @ ((means - self._level) * variances)) / leverage
            expected = self._spread + self._slope * (self._means - self._level)
        self._scatter = float(np.sqrt(np.mean(np.square(variances / np.maximum(expected[kept], least) - 1))))
        self._slope_error = max(self._scatter, 0.3) / math.sqrt(leverage)
        dark, bright = quantiles(expected[kept], 0.01, 0.995)
        self._rise = bright / max(dark, least)


def _average(values: Array, weights: Array) -> float:
    return float(values @ weights / weights.sum())
