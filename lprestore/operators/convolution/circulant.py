"""Periodic convolution with a PSF in any number of dimensions, and its regularised inverse."""

import math
from itertools import product

import numpy as np

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import compiled
from lprestore.core.stopping import stop_if_asked
from lprestore.core.threads import in_parallel, row_strips
from lprestore.operators.convolution.planar import reach
from lprestore.operators.fft.plans import RotatingTransform, aligned_empty, fast_size

_BLOCK_SIDE = 256


class Circulant:
    """K, for arrays of one shape. The PSF's origin is at `side // 2`; one that is too long wraps round.

    An instance owns its work buffers, so it serves one caller at a time.
    """

    def __init__(self, psf: Array, shape: tuple[int, ...], channels: int = 1) -> None:
        self.shape, size = shape, math.prod(shape)
        *inputs, self._spare = (aligned_empty((1, size), np.complex64)[0] for _ in range(channels + 1))
        self.inputs = [each.view(np.float32).reshape(-1, 2 * shape[-1]) for each in inputs]
        """For each channel, the two arguments of `solve`, as lines in which their values alternate."""
        self._forward = [RotatingTransform(shape, each, self._spare, False) for each in inputs]
        self._inverse = [RotatingTransform(shape, each.spare, each.result, True) for each in self._forward]
        lines = np.arange(size // shape[-1]).reshape(shape[:-1] or 1)
        self._mirrors = lines[np.ix_(*(-np.arange(side) for side in lines.shape))].ravel()
        inputs[0][:] = 0
        places = np.ix_(*((np.arange(k) - k // 2) % n for k, n in zip(psf.shape, shape, strict=True)))
        np.add.at(inputs[0].reshape(shape).real, places, psf.astype(np.float32))
        self.spectrum: Complex64 = self._forward[0]().reshape(shape).copy()

    def forward(self, x: Array) -> Float32:
        return self._filtered(x, self.spectrum)

    def adjoint(self, y: Array) -> Float32:
        return self._filtered(y, self.spectrum.conj())

    def solve(self, channel: int, weight: float, inverse: Float32) -> Float32:
        """x = inverse (K'a + weight v), for the real a and v in `inputs`, which are used up.

        `inverse` is a real, even spectrum. Returns K x and x, laid out as a and v were, in a buffer that
        the next call overwrites. One complex transform each way carries both arrays.
        """
        transform, width = self._forward[channel], self.shape[-1]
        source, target, response = (
            each.view(np.float32).reshape(-1, 2 * width)
            for each in (transform(), transform.spare, self.spectrum)
        )
        gains, factors = inverse.reshape(-1, width), (np.float32(weight), np.float32(0.5 / inverse.size))
        in_parallel(
            lambda rows: _combine(
                source, self._mirrors, response, gains, *factors, rows.start, rows.stop, target
            ),
            row_strips(len(gains), width),
        )
        return self._inverse[channel]().view(np.float32).reshape(-1, 2 * width)

    def _filtered(self, values: Array, response: Complex64) -> Float32:
        transform = self._forward[0]
        self.inputs[0].view(np.complex64).reshape(self.shape)[:] = values
        np.multiply(transform(), response.ravel(), out=transform.spare)
        return self._inverse[0]().real.reshape(self.shape) / np.float32(response.size)


@compiled
def _combine(
    source: Float32,
    mirrors: Array,
    response: Float32,
    gains: Float32,
    weight: np.float32,
    scale: np.float32,
    first: int,
    end: int,
    target: Float32,
) -> None:
    """From the spectrum of a + i v to that of K x + i x. Opposite frequencies tell A and V apart."""
    width = gains.shape[1]
    for line in range(first, end):
        here, opposite = source[line], source[mirrors[line]]
        k, gain, out = response[line], gains[line], target[line]
        out[0], out[1] = opposite[0], opposite[1]
        for j in range(width - 1):
            mirrored = np.uintp(2 * (width - 1 - j))
            out[2 * j + 2], out[2 * j + 3] = opposite[mirrored], opposite[mirrored + np.uintp(1)]
        for j in range(width):
            a, b, c, d = here[2 * j], here[2 * j + 1], out[2 * j], out[2 * j + 1]
            real, imaginary, factor = k[2 * j], k[2 * j + 1], scale * gain[j]
            x = factor * (real * (a + c) + imaginary * (b - d) + weight * (b + d))
            y = factor * (real * (b - d) - imaginary * (a + c) + weight * (c - a))
            imaginary += np.float32(1)
            out[2 * j], out[2 * j + 1] = real * x - imaginary * y, real * y + imaginary * x


def convolve_in_blocks(values: Array, psf: Array, periodic: bool, block_side: int = _BLOCK_SIDE) -> Float32:
    """Convolve a volume that is mirrored or repeats beyond its border, by overlap-save to spare memory."""
    sides = [min(size, block_side) for size in values.shape]
    shape = tuple(fast_size(side + length - 1) for side, length in zip(sides, psf.shape, strict=True))
    leads = [reach(length)[0] for length in psf.shape]
    sources = [
        np.pad(np.arange(size), (lead, padded), "wrap" if periodic else "symmetric")
        for size, lead, padded in zip(values.shape, leads, shape, strict=True)
    ]
    blur, result = Circulant(psf, shape), np.empty(values.shape, np.float32)
    for corner in product(*(range(0, size, block_side) for size in values.shape)):
        stop_if_asked()
        window = np.ix_(
            *(each[at : at + padded] for each, at, padded in zip(sources, corner, shape, strict=True))
        )
        block = result[tuple(slice(at, at + block_side) for at in corner)]
        block[:] = blur.forward(values[window])[tuple(map(slice, leads, np.add(leads, block.shape)))]
    return result
