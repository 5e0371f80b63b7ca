"""Convolution by Fourier transform, with the origin of the kernel, or PSF, at `side // 2` on each axis."""

from itertools import product

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.stopping import stop_if_asked
from lprestore.operators.fft.plans import fast_size
from lprestore.operators.fft.products import multiply
from lprestore.operators.fft.strips import Fourier, rows_of

_BLOCK_SIDE = 256


class Convolution:
    """Periodic convolution of arrays of one shape, and its adjoint. A kernel that is too long wraps round."""

    def __init__(self, kernel: Array, shape: tuple[int, ...]) -> None:
        self.fourier = Fourier(shape)
        if kernel.ndim == 2 and np.less_equal(kernel.shape, shape).all():
            self.spectrum = self.fourier.kernel_spectrum(kernel)
            return
        placed = np.zeros(shape, np.float32)
        places = np.ix_(*((np.arange(k) - k // 2) % n for k, n in zip(kernel.shape, shape, strict=True)))
        np.add.at(placed, places, kernel.astype(np.float32))
        self.spectrum = self.fourier.forward(rows_of(placed.reshape(self.fourier.shape)))

    def forward(self, picture: Array, out: Float32 | None = None) -> Float32:
        return self._apply(picture, 1.0, out)

    def adjoint(self, picture: Array, out: Float32 | None = None) -> Float32:
        return self._apply(picture, -1.0, out)

    def _apply(self, picture: Array, phase_sign: float, out: Float32 | None) -> Float32:
        shape = self.fourier.shape
        result = np.empty(shape, np.float32) if out is None else out
        response, sign = self.spectrum.view(np.float32), np.float32(phase_sign)
        self.fourier.filter(
            rows_of(picture.reshape(shape)),
            lambda part, strip: multiply(strip.view(np.float32), response[part], shape[0], sign),
            result,
        )
        return result.reshape(picture.shape)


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


def convolve_in_blocks(values: Array, psf: Array, periodic: bool, block_side: int = _BLOCK_SIDE) -> Float32:
    """Convolve a volume that is mirrored or repeats beyond its border, by overlap-save to spare memory."""
    sides = [min(size, block_side) for size in values.shape]
    shape = tuple(fast_size(side + length - 1) for side, length in zip(sides, psf.shape, strict=True))
    leads = [reach(length)[0] for length in psf.shape]
    sources = [
        np.pad(np.arange(size), (lead, padded), "wrap" if periodic else "symmetric")
        for size, lead, padded in zip(values.shape, leads, shape, strict=True)
    ]
    blur, result = Convolution(psf, shape), np.empty(values.shape, np.float32)
    for corner in product(*(range(0, size, block_side) for size in values.shape)):
        stop_if_asked()
        cuts = (each[at : at + padded] for each, at, padded in zip(sources, corner, shape, strict=True))
        window = np.ix_(*cuts)
        block = result[tuple(slice(at, at + block_side) for at in corner)]
        block[:] = blur.forward(values[window])[tuple(map(slice, leads, np.add(leads, block.shape)))]
    return result
