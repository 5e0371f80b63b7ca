"""Photon noise: the line that the noise's variance makes against the brightness (Foi et al. 2008)."""

import math
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.deconvolution.estimation.noise import block_powers

_FIT_STEPS, _LEAST_BLOCKS = 5, 12
# A block whose power is this many times the line's has detail in it, or a fault.
_OUTLYING = 4.0
_SIGNIFICANT = 4.0
# Blocks of pure noise scatter by 0.37 of their variance.
_MOST_SCATTER, _LEAST_RISE = 0.5, 2.0


class Photons(NamedTuple):
    """The variance is gain (value - root)."""

    gain: float
    root: float


class VarianceLine:
    """Fitted to the highest frequencies of small (blocks, rows, columns)."""

    def __init__(self, blocks: Float32) -> None:
        powers, frequency = block_powers(blocks)
        self._means = blocks.mean(axis=(1, 2), dtype=float)
        self._variances = powers[:, frequency >= 0.7].sum(axis=1, dtype=float) / max(
            np.count_nonzero(frequency >= 0.7), 1
        )
        self._detail = powers[:, (frequency >= 0.4) & (frequency < 0.7)].sum(axis=1) / max(
            np.count_nonzero((frequency >= 0.4) & (frequency < 0.7)), 1
        )
        self._level, self._spread = float(np.median(self._means)), float(self._variances.mean())
        self._slope, self._slope_error, self._scatter, self._rise = 0.0, math.inf, math.inf, 1.0
        if len(blocks) >= _LEAST_BLOCKS and self._spread > 0 and np.ptp(self._means) > 0:
            self._fit()

    def shows_photons(self, likely: bool) -> bool:
        """The noise grows with the brightness; plainly and along a line, unless that is `likely` anyway."""
        if likely:
            return self._slope > _SIGNIFICANT * self._slope_error
        rises = self._slope > 2 * _SIGNIFICANT * self._slope_error and self._rise > _LEAST_RISE
        return rises and self._scatter < _MOST_SCATTER

    def photons(self, zero: float, gain: float | None) -> Photons:
        """`zero` is the value of a pixel that reads 0. It is the root, unless the data says otherwise."""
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
        dark, bright = np.percentile(expected[kept], (1, 99.5))
        self._rise = bright / max(dark, least)


def _average(values: Array, weights: Array) -> float:
    return float(values @ weights / weights.sum())
