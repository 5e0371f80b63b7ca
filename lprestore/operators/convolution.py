"""Convolution by Fourier transform, with the origin of the kernel, or PSF, at [rows // 2, cols // 2]."""

import numpy as np

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import compiled
from lprestore.operators.fft.plans import fast_size
from lprestore.operators.fft.strips import Fourier, rows_of


class Convolution:
    """Periodic convolution of pictures of one shape, and its adjoint."""

    def __init__(self, kernel: Array, shape: tuple[int, int]) -> None:
        self.fourier = Fourier(shape)
        self.spectrum = self.fourier.kernel_spectrum(kernel)

    def forward(self, picture: Array, out: Float32 | None = None) -> Float32:
        return self._apply(picture, 1.0, out)

    def adjoint(self, picture: Array, out: Float32 | None = None) -> Float32:
        return self._apply(picture, -1.0, out)

    def _apply(self, picture: Array, phase_sign: float, out: Float32 | None) -> Float32:
        shape = self.fourier.shape
        result = np.empty(shape, np.float32) if out is None else out
        self.fourier.filter(
            rows_of(picture),
            lambda part, strip: _multiply(strip, self.spectrum[part], shape[0], phase_sign),
            result,
        )
        return result


def reach(kernel_side: int) -> tuple[int, int]:
    """How many pixels before and after itself a blurred pixel takes light from."""
    return (kernel_side - 1) // 2, kernel_side // 2


def convolve_mirrored(picture: Array, kernel: Array) -> Float32:
    """Convolve a picture that is mirrored beyond its border, as `scipy.ndimage.convolve` does."""
    (height, width), (above, _), (left, _) = picture.shape, reach(kernel.shape[0]), reach(kernel.shape[1])
    shape = fast_size(height + kernel.shape[0] - 1), fast_size(width + kernel.shape[1] - 1)
    margins = (above, shape[0] - height - above), (left, shape[1] - width - left)
    blurred = Convolution(kernel, shape).forward(np.pad(picture, margins, "symmetric"))
    return blurred[above : above + height, left : left + width]


@compiled
def _multiply(strip: Complex64, response: Complex64, length: int, phase_sign: float) -> None:
    sign = np.float32(phase_sign)
    for u in range(len(strip)):
        values, factors = strip[u].view(np.float32), response[u].view(np.float32)
        for v in range(length):
            real, imaginary = values[2 * v], values[2 * v + 1]
            factor_real, factor_imaginary = factors[2 * v], sign * factors[2 * v + 1]
            values[2 * v] = real * factor_real - imaginary * factor_imaginary
            values[2 * v + 1] = real * factor_imaginary + imaginary * factor_real
