"""How well a kernel explains a picture's power spectrum.

A photograph's power falls about as a power of the frequency, a blur multiplies it by |K|^2, and noise adds a
floor. So the mean periodogram P is fitted, in logarithms, by

    S(f) = A(direction) f^-slope exp(-(2 pi softness f)^2) |K(f)|^2 + N(f).

What tells one kernel from another is chiefly where K is zero.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lprestore.core.arrays import Array, Float32, Float64

_LARGEST_SIDE = 256
_MOST_WINDOWS_A_SIDE = 12
_LOWEST_BIN, _LOWEST_FREQUENCY = 3, 0.015
# Below this frequency every bin is fitted, and above it ever fewer, so that no octave outvotes the rest.
_DENSE_BELOW = 0.05
_USUAL_SLOPE = 2.4
# How firmly each coefficient is held at its usual value, in the order of `_signal` and then `_noise`.
_STIFFNESS = np.array([0, 0.02, 0, 0.01, 0.01, 0.005, 0.005, 0, 0.003]) + 1e-9
_SLOPE, _SOFTNESS, _NOISE = 1, 2, 7
_OUTLYING = 0.7
_STEPS, _LONGEST_STEP = 12, 2.5


@dataclass(frozen=True)
class Fit:
    misfit: float
    """The mean squared error of the logarithm, with outliers tamed."""
    softness: float
    """The deviation, in pixels, of the Gaussian blur that is left besides the kernel."""
    noise: float
    """The deviation of the noise at the middle frequencies."""


def hann(side: int) -> Float32:
    return (np.sin(np.pi * (np.arange(side) + 0.5) / side) ** 2).astype(np.float32)


def periodograms(windows: Float32) -> Float32:
    """Of square (..., rows, columns), scaled so that white noise has its variance everywhere."""
    taper = hann(windows.shape[-1])
    taper = np.outer(taper, taper) / (taper @ taper)
    means = (windows * taper).sum(axis=(-2, -1), keepdims=True) / taper.sum()
    spectra = fft.rfft2((windows - means) * taper)
    return np.asarray(spectra.real**2 + spectra.imag**2)


def tapered_response(kernel: Float64, side: int) -> Float32:
    """|K|^2, smeared over neighbouring frequencies as the taper smears the picture's power."""
    response = np.abs(fft.fft2(kernel.astype(np.float32), (side, side))) ** 2
    for axis in range(2):
        response = (np.roll(response, 1, axis) + 4 * response + np.roll(response, -1, axis)) / 6
    return np.asarray(response[:, : side // 2 + 1])


def frequencies(side: int) -> tuple[Array, Array]:
    """Of each bin of a periodogram, down and across, in cycles a pixel."""
    down, across = np.meshgrid(np.fft.fftfreq(side), np.fft.rfftfreq(side), indexing="ij")
    return down, across


class Spectrum:
    """The mean periodogram of a brightness picture of at least 32 pixels a side."""

    def __init__(self, brightness: Float32) -> None:
        self.side = side = min(_LARGEST_SIDE, min(brightness.shape) // 24 * 16)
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
        wanted = (frequency > max(_LOWEST_BIN / side, _LOWEST_FREQUENCY)) & (frequency < 0.5)
        wanted &= chance * frequency < _DENSE_BELOW * _LARGEST_SIDE / side
        self._bins = np.flatnonzero(wanted)
        f, angle = frequency[wanted], np.arctan2(down, across)[wanted]
        waves = [wave(turns * angle) for turns in (2, 4) for wave in (np.cos, np.sin)]
        self._signal = np.stack([np.ones_like(f), -np.log(f / 0.05), -((2 * np.pi * f) ** 2), *waves])
        self._noise = np.stack([np.ones_like(f), (0.25 - f) * 4])
        self._observed = self.log_power[wanted]

    def fit(self, kernel: Float64, most_softness: float = math.inf) -> Fit:
        """Gauss-Newton steps on everything but the kernel, with Cauchy's weights."""
        observed, signal, noise = self._observed, self._signal, self._noise
        response = np.log(tapered_response(kernel, self.side).ravel()[self._bins] + 1e-9)
        usual = np.zeros(len(_STIFFNESS))
        usual[_SLOPE] = _USUAL_SLOPE
        values = usual.copy()
        low = signal[_SLOPE] >= np.quantile(signal[_SLOPE], 0.97)
        values[0] = np.mean((observed - response - _USUAL_SLOPE * signal[_SLOPE])[low])
        values[_NOISE] = np.quantile(observed, 0.2)
        values[_SOFTNESS] = min(1, most_softness) ** 2
        for step in range(_STEPS + 1):
            blurred = values[:_NOISE] @ signal + response
            model = np.logaddexp(blurred, values[_NOISE:] @ noise)
            errors = observed - model
            if step == _STEPS:
                break
            share = np.exp(blurred - model)
            slopes = np.vstack([signal * share, noise * (1 - share)])
            weighted = slopes / (1 + (errors / _OUTLYING) ** 2) / len(errors)
            curvature = weighted @ slopes.T + np.diag(_STIFFNESS)
            pull = weighted @ errors - _STIFFNESS * (values - usual)
            change = np.linalg.solve(curvature, pull)
            allowed = np.clip(values[_SOFTNESS] + change[_SOFTNESS], 0, most_softness**2) - values[_SOFTNESS]
            if allowed != change[_SOFTNESS]:
                curvature[_SOFTNESS], pull[_SOFTNESS] = np.eye(len(values))[_SOFTNESS], allowed
                change = np.linalg.solve(curvature, pull)
            values += change / max(np.abs(change @ slopes).max() / _LONGEST_STEP, 1)
        misfit = (
            _OUTLYING**2 * np.log1p((errors / _OUTLYING) ** 2).mean() + _STIFFNESS @ (values - usual) ** 2
        )
        return Fit(float(misfit), math.sqrt(max(values[_SOFTNESS], 0)), math.exp(values[_NOISE] / 2))
