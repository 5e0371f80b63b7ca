"""The non-negative kernel that best takes a sharp picture's gradients to the blurred one's."""

import math

import numpy as np
from scipy import fft

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.operators.differences import difference

_STEPS = 40
# The sharp picture was made from the blurred one's noise too. Without a ridge that draws the fit to a point.
_RIDGE, _RELATIVE_RIDGE = 1.0, 0.05


def fit_to_gradients(sharp: Float32, blurred: Float32, trusted: Mask, kernel: Float64) -> Float64:
    """Improve the square `kernel`. Both pictures are periodic; only the `trusted` gradients count."""
    shape, side = sharp.shape, len(kernel)
    sharp_spectra = fft.rfft2(_gradients(sharp))
    # What is not trusted takes the value that the last kernel predicts, which keeps the equations Toeplitz.
    predicted = fft.irfft2(sharp_spectra * _spectrum(kernel, shape), shape)
    blurred_spectra = fft.rfft2(np.where(trusted, _gradients(blurred), predicted))
    autocorrelation, correlation = (
        _round_origin(fft.irfft2((sharp_spectra.conj() * spectra).sum(axis=0), shape), reach)
        for spectra, reach in ((sharp_spectra, side - 1), (blurred_spectra, side // 2))
    )
    autocorrelation[side - 1, side - 1] += _RIDGE + _RELATIVE_RIDGE * autocorrelation[side - 1, side - 1]
    fitted = _non_negative_solution(autocorrelation, correlation, kernel.astype(np.float32))
    return fitted / fitted.sum() if fitted.any() else kernel


def _non_negative_solution(lags: Array, target: Array, start: Array) -> Float64:
    """Accelerated projected gradient steps on lags * k = target."""
    side = len(start)
    shape = (fft.next_fast_len(2 * side - 1, real=True),) * 2
    spectrum = _spectrum(lags, shape)
    step = 1 / np.abs(spectrum).max()
    kernel = ahead = start
    pace = 1.0
    for _ in range(_STEPS):
        slope = fft.irfft2(spectrum * fft.rfft2(ahead, shape), shape)[:side, :side] - target
        kernel, last = np.maximum(ahead - step * slope, 0), kernel
        pace, last_pace = (1 + math.sqrt(1 + 4 * pace**2)) / 2, pace
        ahead = kernel + (last_pace - 1) / pace * (kernel - last)
    return kernel.astype(np.float64)


def _gradients(picture: Float32) -> Float32:
    return np.stack([difference(picture, axis) for axis in range(2)])


def _spectrum(kernel: Array, shape: tuple[int, ...]) -> Array:
    placed = np.zeros(shape, np.float32)
    placed[_wrapped_square(len(kernel) // 2, shape)] = kernel
    return np.asarray(fft.rfft2(placed))


def _round_origin(periodic: Array, reach: int) -> Array:
    return periodic[_wrapped_square(reach, periodic.shape)]


def _wrapped_square(reach: int, shape: tuple[int, ...]) -> tuple[Array, ...]:
    offsets = np.arange(-reach, reach + 1)
    return np.ix_(offsets % shape[0], offsets % shape[1])
