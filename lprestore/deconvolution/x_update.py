"""The x-update of deblurring under white noise: one division in the Fourier domain."""

import numpy as np

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import compiled
from lprestore.core.threads import in_parallel, row_strips
from lprestore.deconvolution.boundary.bands import thin_bands
from lprestore.deconvolution.boundary.padding import PaddedPicture
from lprestore.operators.convolution import Convolution, reach
from lprestore.operators.differences import Quadratic
from lprestore.operators.fft.strips import RowTask, rows_of

# Going past k * x speeds up the slow approach of unobserved pixels; from 2 on it would diverge.
RELAXATION = 1.8


class ConvolutionXUpdate:
    """Minimises |k * x - y|^2 / 2 + weight (x'Qx / 2 - x'v) for a channel of a frame.

    Where nothing was observed, y holds a guess, which `refresh` moves towards k * x.
    """

    def __init__(self, frame: PaddedPicture, kernel: Array) -> None:
        self.frame = frame
        self.blur = Convolution(kernel, frame.shape)
        self._kernel_shape = kernel.shape
        self._fourier = self.blur.fourier
        self._difference_powers = self._fourier.difference_powers()
        self._data = [self._fourier.forward(plane) for plane in frame.planes]
        bands = thin_bands(frame, kernel) if frame.holes is None else None
        self._bands = bands or []
        self._unobserved = frame.unobserved() if bands is None else None

    def solve(
        self, channel: int, fill_v: RowTask, form: Quadratic, weight: float, out: Float32
    ) -> float | None:
        """`fill_v` supplies v strip by strip, and may read `out`.

        Returns the result's `misfit` where the spectra tell it, which is where the whole frame counts.
        """

        def fill(top: int, strip: Float32) -> None:
            fill_v(top, strip)
            for band in self._bands:
                band.add_correction(channel, 1 / weight, top, strip)

        squares = self._solve(self._data[channel], fill, form, weight, out)
        return squares / 2 if self.frame.periodic and self.frame.holes is None else None

    def invert(self, values: Float32, form: Quadratic, weight: float) -> Float32:
        """(K'K + weight Q)^-1 values."""
        out = np.empty_like(values)
        self._solve(np.zeros_like(self._data[0]), rows_of(values / weight), form, weight, out)
        return out

    def observe(self, channel: int, y: Float32) -> None:
        """Face another whole frame `y` from now on, in place of any `refresh`."""
        self._bands, self._data[channel] = [], self._fourier.forward(y)

    def refresh(self, channel: int, x: Float32, relaxation: float = RELAXATION) -> None:
        in_parallel(lambda band: band.refresh(channel, x, relaxation), self._bands)
        if self._unobserved is not None:
            y = self.frame.planes[channel]
            np.add(y, relaxation * (self.blur.forward(x) - y), out=y, where=self._unobserved)
            self._data[channel] = self._fourier.forward(y)

    def nearest(self, planes: Float32, weight: float, last: Float32 | None = None) -> Float32:
        x = planes.copy()
        for channel, plane in enumerate(x):
            self.refresh(channel, plane if last is None else last[channel])
            self.solve(channel, rows_of(plane), Quadratic(identity=1.0), weight, plane)
        return x

    def misfit(self, planes: Float32) -> float:
        return sum(map(self.channel_misfit, range(len(planes)), planes))

    def channel_misfit(self, channel: int, x: Float32) -> float:
        """|k * x - y|^2 / 2, over the observed pixels that take no light from outside the picture."""
        frame = self.frame
        residual = self.blur.forward(x)
        y = frame.planes[channel]
        if frame.holes is not None:
            np.copyto(frame.inside(residual), frame.inside(y), where=frame.holes)
        (above, below), (left, right) = (
            (0, 0) if frame.periodic else reach(side) for side in self._kernel_shape
        )
        height, width = frame.size
        strips = row_strips(height - above - below, width)
        sums = np.zeros(len(strips))

        def add_up(index: int) -> None:
            rows = slice(above + strips[index].start, above + strips[index].stop)
            sums[index] = _squared_distance(residual[rows], y[rows], left, width - right)

        in_parallel(add_up, range(len(strips)))
        return float(sums.sum()) / 2

    def _solve(self, data: Complex64, fill: RowTask, form: Quadratic, weight: float, out: Float32) -> float:
        across, down = self._difference_powers
        sums = np.empty(len(across))
        constant = (weight * (form.identity + form.first * across)).astype(np.float32)
        slope = (weight * (form.first + form.mixed * across)).astype(np.float32)
        response = self.blur.spectrum

        def divide(part: slice, strip: Complex64) -> None:
            terms = np.float32(weight), constant[part], slope[part], down
            _divide(strip, data[part], response[part], *terms, sums[part])

        self._fourier.filter(fill, divide, out)
        return self._fourier.squared_norm(sums)


@compiled
def _divide(
    strip: Complex64,
    data: Complex64,
    response: Complex64,
    weight: np.float32,
    constant: Float32,
    slope: Float32,
    down: Float32,
    sums: Array,
) -> None:
    """X = (conj(K) Y + weight X) / (|K|^2 + weight Q), where weight Q = constant + slope down.

    X is `strip`. `sums` gets |K X - Y|^2 of each row.
    """
    for u in range(len(strip)):
        x, y, k = strip[u].view(np.float32), data[u].view(np.float32), response[u].view(np.float32)
        base, rise, total = constant[u], slope[u], np.float32(0)
        for v in range(len(down)):
            real, imaginary = k[2 * v], k[2 * v + 1]
            gain = np.float32(1) / (real * real + imaginary * imaginary + base + rise * down[v])
            c, d = y[2 * v], y[2 * v + 1]
            a = gain * (real * c + imaginary * d + weight * x[2 * v])
            b = gain * (real * d - imaginary * c + weight * x[2 * v + 1])
            x[2 * v], x[2 * v + 1] = a, b
            c, d = real * a - imaginary * b - c, real * b + imaginary * a - d
            total += c * c + d * d
        sums[u] = total


@compiled
def _squared_distance(first: Float32, second: Float32, left: int, right: int) -> float:
    total = 0.0
    for row in range(len(first)):
        one, other, subtotal = first[row, left:right], second[row, left:right], np.float32(0)
        for j in range(len(one)):
            subtotal += (one[j] - other[j]) * (one[j] - other[j])
        total += float(subtotal)
    return total
