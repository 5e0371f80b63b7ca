"""How well kernels that differ from place to place explain the power spectra there.

Each window's periodogram P is fitted by

    S = A(window, direction) R(frequency) |K|^2 + N(frequency)

with Whittle's likelihood, the mean of log S + P / S. As R is free, a kernel gains nothing by being soft,
and it loses much where a window has power that it would have wiped out.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.blind.spectrum import USUAL_SLOPE
from lprestore.core.arrays import Array, Float32, Float64
from lprestore.estimation.periodogram import frequencies, periodograms, tapered_response
from lprestore.estimation.windows import window_starts

_MOST_WINDOWS_A_SIDE = 10
_LOWEST_BIN, _HIGHEST_FREQUENCY = 2, 0.35
_RINGS, _SECTORS = 10, 8
# No estimate is so exact that its zeros are deeper than this.
_FLOOR = 0.002
_STEPS = 10


class LocalSpectra:
    def __init__(self, picture: Float32, side: int) -> None:
        self._side = side = min(side, *picture.shape)
        counts = (min(max(round(1.5 * length / side), 1), _MOST_WINDOWS_A_SIDE) for length in picture.shape)
        tops, lefts = (
            window_starts(length, side, count) for length, count in zip(picture.shape, counts, strict=True)
        )
        self.centres = tops + (side - 1) / 2, lefts + (side - 1) / 2
        down, across = frequencies(side)
        frequency = np.hypot(down, across)
        self._band = (frequency > _LOWEST_BIN / side) & (frequency < _HIGHEST_FREQUENCY)
        windows = sliding_window_view(picture, (side, side))[tops[:, None], lefts]
        self._power = periodograms(windows)[..., self._band] + np.float32(1e-9)
        frequency, angle = frequency[self._band], np.arctan2(down, across)[self._band]
        self._weights = (1 / frequency / (1 / frequency).sum()).astype(np.float32)
        self._falling = (frequency**-USUAL_SLOPE).astype(np.float32)
        # Both are (bins, knots), and interpolate linearly between the knots.
        radial = np.sqrt(frequency / _HIGHEST_FREQUENCY)[:, None] * _RINGS - np.arange(1, _RINGS + 1)
        turned = (angle[:, None] / np.pi * _SECTORS - np.arange(_SECTORS) + _SECTORS / 2) % _SECTORS
        self._rings, self._sectors = (
            np.maximum(1 - np.abs(each), 0).astype(np.float32) for each in (radial, turned - _SECTORS / 2)
        )

    def misfits(self, kernels: Array) -> Float64:
        """Of each window, for one kernel or for a grid of them at `centres`. Lower is better."""
        power, weights = self._power, self._weights
        signal = (tapered_response(kernels, self._side)[..., self._band] + _FLOOR) * self._falling
        low = self._falling > np.quantile(self._falling, 0.95)
        signal = signal * (power / signal)[..., low].mean(axis=-1, keepdims=True)
        noise = np.full_like(
            weights, np.median(power[..., self._falling < np.quantile(self._falling, 0.2)]) / 2
        )

        def correction(part: Float32, knots: Float32, shared: tuple[int, ...]) -> Float32:
            """The factor for a part of S that a step of expectation-maximisation asks for."""
            precision = 1 / (signal + noise)
            share = part * precision * weights
            wanted, held = (
                each.sum(axis=shared) @ knots + 1e-9 for each in (share * power * precision, share)
            )
            return np.asarray(np.exp(np.log(wanted / held) @ knots.T))

        for _ in range(_STEPS):
            signal *= correction(signal, self._sectors, ())
            signal *= correction(signal, self._rings, (0, 1))
            noise *= correction(noise, self._rings, (0, 1))
        model = signal + noise
        return np.asarray((np.log(model) + power / model) @ weights, np.float64)
