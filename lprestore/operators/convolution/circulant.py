"""Periodic convolution with a PSF in any number of dimensions, and its regularised inverse."""

import math
from functools import cached_property
from itertools import product

import numpy as np

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import compiled, inlined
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
        return self._filtered(x, 1)

    def adjoint(self, y: Array) -> Float32:
        return self._filtered(y, -1)

    def solve(self, channel: int, weight: float, inverse: Float32) -> Float32:
        """x = inverse (K'a + weight v), for the real a and v in `inputs`, which are used up.

        `inverse` is a real, even spectrum. Returns K x and x, laid out as a and v were, in a buffer that
        the next call overwrites. One complex transform each way carries both arrays.
        """
        transform, width = self._forward[channel], self.shape[-1]
        spectra = transform(), transform.spare, self.spectrum
        source, target, response = (each.view(np.float32).reshape(-1, 2 * width) for each in spectra)
        gains, factors = inverse.reshape(-1, width), (np.float32(weight), np.float32(0.5 / inverse.size))
        in_parallel(
            lambda rows: _combine(
                source, self._mirrors, response, gains, *factors, rows.start, rows.stop, target
            ),
            row_strips(len(gains), width),
        )
        return self._inverse[channel]().view(np.float32).reshape(-1, 2 * width)

    @cached_property
    def _halves(self) -> tuple[RotatingTransform, RotatingTransform, Float32]:
        """Transforms that take two neighbours along a line as one complex number, and their twiddles."""
        shape = (*self.shape[:-1], self.shape[-1] // 2)
        buffers = self.inputs[0], self._spare
        source, spare = (each.view(np.complex64).ravel()[: math.prod(shape)] for each in buffers)
        forward, turns = RotatingTransform(shape, source, spare, False), np.arange(shape[-1]) / shape[-1]
        inverse = RotatingTransform(shape, forward.spare, forward.result, True)
        return forward, inverse, np.exp(1j * np.pi * turns).astype(np.complex64).view(np.float32)

    def _filtered(self, values: Array, sign: int) -> Float32:
        """Multiply by the spectrum, or for a `sign` of -1 by its conjugate."""
        width, size = self.shape[-1], self.spectrum.size
        if width % 2:
            self.inputs[0].view(np.complex64)[:] = values.reshape(-1, width)
            response = self.spectrum if sign > 0 else self.spectrum.conj()
            np.multiply(self._forward[0](), response.ravel(), out=self._forward[0].spare)
            return self._inverse[0]().real.reshape(values.shape) / np.float32(size)
        forward, inverse, twiddles = self._halves
        self.inputs[0].ravel()[:size].reshape(values.shape)[:] = values
        source, target = (each.view(np.float32).reshape(-1, width) for each in (forward(), forward.spare))
        lines = self.spectrum.view(np.float32).reshape(-1, 2 * width)
        arguments = source, self._mirrors, lines, twiddles, np.float32(sign), np.float32(1 / size), target
        in_parallel(lambda rows: _multiply(rows.start, rows.stop, *arguments), row_strips(*source.shape))
        return inverse().view(np.float32).reshape(values.shape).copy()


@inlined
def _reverse(line: Float32, out: Float32) -> None:
    """Copy a line of a spectrum, with each frequency in the place of its opposite."""
    out[0], out[1] = line[0], line[1]
    for j in range(len(line) // 2 - 1):
        mirrored = np.uintp(len(line) - 2 - 2 * j)
        out[2 * j + 2], out[2 * j + 3] = line[mirrored], line[mirrored + np.uintp(1)]


@compiled
def _multiply(
    first: int,
    end: int,
    source: Float32,
    mirrors: Array,
    response: Float32,
    twiddles: Float32,
    sign: np.float32,
    scale: np.float32,
    target: Float32,
) -> None:
    """Convolve in the spectrum Z of paired values: (S - D sin) Z + i D cos conj Z(-f), all halved.

    S and D are the sum and the difference of the response at the two frequencies that fold onto f.
    """
    for line in range(first, end):
        z, low, high, out = source[line], response[line], response[line, len(twiddles) :], target[line]
        _reverse(source[mirrors[line]], out)
        for j in range(len(z) // 2):
            a, b, cosine, sine = z[2 * j], z[2 * j + 1], twiddles[2 * j], twiddles[2 * j + 1]
            u, v = cosine * out[2 * j + 1] - sine * a, cosine * out[2 * j] - sine * b
            s, t = low[2 * j] + high[2 * j], sign * (low[2 * j + 1] + high[2 * j + 1])
            d, e = low[2 * j] - high[2 * j], sign * (low[2 * j + 1] - high[2 * j + 1])
            out[2 * j] = scale * (s * a - t * b + d * u - e * v)
            out[2 * j + 1] = scale * (s * b + t * a + d * v + e * u)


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
        here, k, gain, out = source[line], response[line], gains[line], target[line]
        _reverse(source[mirrors[line]], out)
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
        cuts = (each[at : at + padded] for each, at, padded in zip(sources, corner, shape, strict=True))
        window = np.ix_(*cuts)
        block = result[tuple(slice(at, at + block_side) for at in corner)]
        block[:] = blur.forward(values[window])[tuple(map(slice, leads, np.add(leads, block.shape)))]
    return result
