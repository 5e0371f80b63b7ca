"""The regularised inverse of a periodic convolution: one division in the Fourier domain."""

import numpy as np

from lprestore.core.arrays import Complex64, Float32
from lprestore.core.compiler import compiled
from lprestore.operators.convolution.periodic import Convolution
from lprestore.operators.derivatives import Derivatives
from lprestore.operators.fft.strips import RowTask


class Tikhonov:
    """The x that minimises |K x - a|^2 + ridge |x|^2 + weight |G x|^2 - 2 ridge x'v."""

    def __init__(self, blur: Convolution, derivatives: Derivatives, ridge: float, weight: float) -> None:
        self._blur, self._ridge, self._data = blur, np.float32(ridge), blur.fourier.new_spectrum()
        power = np.square(np.abs(blur.spectrum[: blur.fourier.frequency_count, : blur.fourier.shape[0]]))
        *others, last = map(np.fft.fftfreq, derivatives.shape)
        across, *down = np.ix_(last[: len(power)], *others)
        power += self._ridge + np.float32(weight) * derivatives.power((*down, across)).reshape(power.shape)
        self._gains = np.reciprocal(power, out=power)

    def solve(self, fill_a: RowTask, fill_v: RowTask, x: Float32, blurred: Float32) -> None:
        """Write x and K x, as (lines, width). The tasks may read both."""
        fourier, data = self._blur.fourier, self._data

        def divide(part: slice, strip: Complex64) -> None:
            v, a, k = (each.view(np.float32) for each in (strip, data[part], self._blur.spectrum[part]))
            _divide(v, a, k, self._ridge, self._gains[part])

        fourier.forward(fill_a, data)
        fourier.filter(fill_v, divide, x)
        fourier.inverse(data, blurred)


@compiled
def _divide(strip: Float32, data: Float32, response: Float32, ridge: np.float32, gains: Float32) -> None:
    """From the spectra of v and a, to those of x and K x."""
    for u in range(len(gains)):
        v, a, k, gain = strip[u], data[u], response[u], gains[u]
        for j in range(len(gain)):
            real, imaginary = k[2 * j], k[2 * j + 1]
            x = gain[j] * (real * a[2 * j] + imaginary * a[2 * j + 1] + ridge * v[2 * j])
            y = gain[j] * (real * a[2 * j + 1] - imaginary * a[2 * j] + ridge * v[2 * j + 1])
            v[2 * j], v[2 * j + 1] = x, y
            a[2 * j], a[2 * j + 1] = real * x - imaginary * y, real * y + imaginary * x
