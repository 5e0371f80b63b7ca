"""How well a kernel explains a picture's power spectrum.

A photograph's power falls about as a power of the frequency, a blur multiplies it by |K|^2, and noise adds a
floor. So the mean periodogram P is fitted, in logarithms, by

    S(f) = A(direction) f^-slope exp(-(2 pi softness f)^2) |K(f)|^2 + N(f).

What tells one kernel from another is chiefly where K is zero.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.estimation.periodogram import frequencies, periodograms, tapered_response

_USUAL_SIDE, _LARGE_SIDE = 256, 512
_MOST_WINDOWS_A_SIDE = 10
_LOWEST_BIN = 3
# Up to this bin every one is fitted, and above it ever fewer, lest the top octave outvote the rest.
_DENSE_BINS, _THINNING = 20, 1.5
_USUAL_SLOPE = 2.4
# How firmly each coefficient is held at its usual value, in the order of `_signal` and then `_noise`.
_STIFFNESS = np.array([0, 0.02, 0, 0.01, 0.01, 0.005, 0.005, 0, 0.0005, 0.005]) + 1e-9
_SLOPE, _SOFTNESS, _NOISE = 1, 2, 7
_OUTLYING = 0.7
_STEPS, _SETTLED = 15, 1e-4


class SpectralFit(NamedTuple):
    misfit: float
    """The mean squared error of the logarithm, with outliers tamed."""
    softness: float
    """The deviation, in pixels, of the Gaussian blur that is left besides the kernel."""


def _noise_rolloff(frequency: Array) -> Array:
    """How the logarithm of a camera's noise falls, from 0 to -1, as demosaicing and JPEG smooth it."""
    return np.asarray(-np.tanh((frequency / 0.33) ** 2))


class Spectrum:
    """The mean periodogram of a brightness picture of at least 32 pixels a side."""

    def __init__(self, brightness: Float32) -> None:
        least = min(brightness.shape)
        self.side = side = _LARGE_SIDE if least >= 2 * _LARGE_SIDE else min(_USUAL_SIDE, least // 24 * 16)
        tops, lefts = (
            np.linspace(0, length - side, min(3 * length // side - 1, _MOST_WINDOWS_A_SIDE)).astype(int)
            for length in brightness.shape
        )
        windows = sliding_window_view(brightness, (side, side))
        power = np.mean([periodograms(windows[top, lefts]).mean(axis=0) for top in tops], axis=0)
        self.log_power = np.log(power + 1e-14)

        down, across = frequencies(side)
        frequency = np.hypot(down, across)
        chance = np.random.default_rng(0).random(frequency.shape)
        wanted = (frequency > _LOWEST_BIN / side) & (frequency < 0.5)
        wanted &= chance * (frequency * side / _DENSE_BINS) ** _THINNING < 1
        self._bins = np.flatnonzero(wanted)
        f, angle = (each[wanted].astype(np.float32) for each in (frequency, np.arctan2(down, across)))
        waves = [wave(turns * angle) for turns in (2, 4) for wave in (np.cos, np.sin)]
        self._signal = np.stack([np.ones_like(f), -np.log(f / 0.05), -((2 * np.pi * f) ** 2), *waves])
        self._noise = np.stack([np.ones_like(f), _noise_rolloff(f), (0.1 - f) * 4])
        self._observed = self.log_power[wanted]

    def fit(self, kernel: Float64, softness: float = 0.5, most_softness: float = math.inf) -> SpectralFit:
        """Gauss-Newton steps from `softness` on everything but the kernel, with Cauchy's weights."""
        response = np.log(tapered_response(kernel, self.side).ravel()[self._bins] + 1e-9)
        observed, signal, noise = self._observed, self._signal, self._noise
        usual = np.zeros(len(_STIFFNESS))
        usual[_SLOPE] = _USUAL_SLOPE

        def evaluate(values: Float64) -> tuple[float, Float32, Float32]:
            single = values.astype(np.float32)
            blurred, floor = single[:_NOISE] @ signal + response, single[_NOISE:] @ noise
            # NumPy's `logaddexp` and `log1p` are not vectorised.
            model = np.maximum(blurred, floor) + np.log(1 + np.exp(-np.abs(blurred - floor)))
            misfit = _OUTLYING**2 * np.log(1 + np.square((observed - model) / _OUTLYING)).mean()
            return misfit + _STIFFNESS @ (values - usual) ** 2, observed - model, np.exp(blurred - model)

        values = usual.copy()
        values[_SOFTNESS] = softness**2
        low, high = signal[_SLOPE] >= np.quantile(signal[_SLOPE], 0.98), noise[1] < -0.1
        values[0] = np.mean((observed - response - values[:_NOISE] @ signal)[low])
        values[_NOISE : _NOISE + 2] = np.polyfit(noise[1, high], observed[high], 1)[::-1] - [0.3, 0]
        misfit, errors, share = evaluate(values)
        for _ in range(_STEPS):
            slopes = np.vstack([signal * share, noise * (1 - share)])
            weighted = slopes / (1 + (errors / _OUTLYING) ** 2) / len(errors)
            curvature = weighted @ slopes.T + np.diag(_STIFFNESS)
            pull = weighted @ errors - _STIFFNESS * (values - usual)
            change = np.linalg.solve(curvature, pull)
            if not 0 <= (wanted := values[_SOFTNESS] + change[_SOFTNESS]) <= most_softness**2:
                curvature[_SOFTNESS] = np.eye(len(values))[_SOFTNESS]
                pull[_SOFTNESS] = np.clip(wanted, 0, most_softness**2) - values[_SOFTNESS]
                change = np.linalg.solve(curvature, pull)
            last = misfit
            for length in (1, 0.3, 0.05):
                if (tried := evaluate(values + length * change))[0] < misfit:
                    values, (misfit, errors, share) = values + length * change, tried
                    break
            if last - misfit < _SETTLED:
                break
        return SpectralFit(float(misfit), math.sqrt(max(values[_SOFTNESS], 0)))
