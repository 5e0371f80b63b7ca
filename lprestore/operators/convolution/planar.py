"""Convolution by Fourier transform, with the origin of the kernel, or PSF, at [rows // 2, cols // 2]."""

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.operators.fft.plans import fast_size
from lprestore.operators.fft.products import multiply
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
        response, sign = self.spectrum.view(np.float32), np.float32(phase_sign)
        self.fourier.filter(
            rows_of(picture),
            lambda part, strip: multiply(strip.view(np.float32), response[part], shape[0], sign),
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
