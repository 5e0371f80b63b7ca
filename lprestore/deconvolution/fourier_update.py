"""The x-update of deblurring under white noise: one division in the Fourier domain.

The gap of an open border is refreshed with transforms of thin bands, and none of the whole frame.
"""

import numpy as np

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import add_in_any_order, compiled_twin_of
from lprestore.core.threads import in_parallel_over
from lprestore.deconvolution.boundary.padding import PaddedPicture
from lprestore.operators.convolution.periodic import Convolution, reach
from lprestore.operators.differences import Quadratic
from lprestore.operators.fft.plans import quick_size
from lprestore.operators.fft.products import divide
from lprestore.operators.fft.strips import RowTask, rows_of
from lprestore.optimize.problem import sum_over_strips

_MOST_SHARE = 0.75
# Going past k * x speeds up the slow approach of unobserved pixels; from 2 on it would diverge.
RELAXATION = 1.8


class Band:
    """The gap's rows and the rows that they take light from; or, `transposed`, the same for its columns.

    The data step transforms the frame once, with its first guess in the gap. What the gap has changed by
    since then reaches the step as k' * change, which is zero outside the band.
    """

    def __init__(self, frame: PaddedPicture, kernel: Array, transposed: bool) -> None:
        self._transposed = transposed
        planes = frame.planes.swapaxes(1, 2) if transposed else frame.planes
        kernel = kernel.T if transposed else kernel
        channels, height, width = planes.shape
        filled = frame.size[transposed]
        before, after = reach(len(kernel))
        self._rows = np.arange(filled - before, height + after) % height
        # The corner belongs to the band of rows.
        self._gap = slice(before, before + height - filled), slice(frame.size[0] if transposed else width)
        self._first_guess = planes[:, filled:, self._gap[1]].copy()
        shape = quick_size(len(self._rows)), width
        self._blur = Convolution(kernel, shape)
        self._patch = np.zeros(shape, np.float32)
        self._change = np.zeros((channels, *shape), np.float32)
        self._correction = np.zeros_like(self._change)

    def refresh(self, channel: int, x: Float32, relaxation: float) -> None:
        """Move the gap towards k * x."""
        self._patch[: len(self._rows)] = x[:, self._rows].T if self._transposed else x[self._rows]
        predicted = self._blur.forward(self._patch, out=self._correction[channel])[self._gap]
        change = self._change[channel][self._gap]
        change += relaxation * (predicted - self._first_guess[channel] - change)
        self._blur.adjoint(self._change[channel], out=self._correction[channel])

    def add_correction(self, channel: int, factor: float, top: int, strip: Float32) -> None:
        add = _add_columns if self._transposed else _add_rows
        add(self._correction[channel], self._rows, np.float32(factor), top, strip)


def _thin_bands(frame: PaddedPicture, kernel: Array) -> list[Band] | None:
    """The frame's bands; None where they would cost more than the whole frame."""
    gaps = [(axis, frame.shape[axis] - frame.size[axis]) for axis in range(2)]
    share = sum((gap + kernel.shape[axis] - 1) / frame.shape[axis] for axis, gap in gaps if gap)
    return [Band(frame, kernel, bool(axis)) for axis, gap in gaps if gap] if share < _MOST_SHARE else None


def _plain_add_rows(band: Float32, rows: Array, factor: np.float32, top: int, strip: Float32) -> None:
    (inside,) = np.nonzero((top <= rows) & (rows < top + len(strip)))
    strip[rows[inside] - top] += factor * band[inside]


def _plain_add_columns(band: Float32, columns: Array, factor: np.float32, top: int, strip: Float32) -> None:
    strip[:, columns] += factor * band[: len(columns), top : top + len(strip)].T


@compiled_twin_of(_plain_add_rows)
def _add_rows(band: Float32, rows: Array, factor: np.float32, top: int, strip: Float32) -> None:
    for index, row in enumerate(rows):
        if top <= row < top + len(strip):
            target, source = strip[row - top], band[index]
            for j in range(len(target)):
                target[j] += factor * source[j]


@compiled_twin_of(_plain_add_columns)
def _add_columns(band: Float32, columns: Array, factor: np.float32, top: int, strip: Float32) -> None:
    for index, column in enumerate(columns):
        source = band[index, top:]
        for row in range(len(strip)):
            strip[row, column] += factor * source[row]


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
        self._data = [self._fourier.forward(rows_of(plane)) for plane in frame.planes]
        bands = _thin_bands(frame, kernel) if frame.holes is None else None
        self._bands, self._is_refreshed = bands or [], False
        self._unobserved = frame.unobserved() if bands is None else None

    def solve(
        self, channel: int, fill_v: RowTask, form: Quadratic, weight: float, out: Float32
    ) -> float | None:
        """`fill_v` supplies v strip by strip, and may read `out`.

        Returns the result's `misfit` where the spectra tell it, which is where the whole frame counts.
        """

        def corrected(top: int, strip: Float32) -> None:
            fill_v(top, strip)
            for band in self._bands:
                band.add_correction(channel, 1 / weight, top, strip)

        fill = corrected if self._bands and self._is_refreshed else fill_v
        return self._solve(self._data[channel], fill, form, weight, out)

    def invert(self, values: Float32, form: Quadratic, weight: float) -> Float32:
        """(K'K + weight Q)^-1 values."""
        out = np.empty_like(values)
        self._solve(np.zeros_like(self._data[0]), rows_of(values / weight), form, weight, out)
        return out

    def observe(self, channel: int, y: Float32) -> None:
        """Face another whole frame `y` from now on, in place of any `refresh`."""
        self._bands, self._data[channel] = [], self._fourier.forward(rows_of(y))

    def refresh(self, channel: int, x: Float32, relaxation: float = RELAXATION) -> None:
        self._is_refreshed = True
        in_parallel_over(x.size, lambda band: band.refresh(channel, x, relaxation), self._bands)
        if self._unobserved is not None:
            y = self.frame.planes[channel]
            np.add(y, relaxation * (self.blur.forward(x) - y), out=y, where=self._unobserved)
            self._data[channel] = self._fourier.forward(rows_of(y))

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
        margins = ((0, 0) if frame.periodic else reach(side) for side in self._kernel_shape)
        (above, below), (left, right) = margins
        height, width = frame.size
        return sum_over_strips(
            height - above - below,
            width,
            lambda rows: _squared_distance(residual[above:][rows], y[above:][rows], left, width - right) / 2,
        )

    def _solve(
        self, data: Complex64, fill: RowTask, form: Quadratic, weight: float, out: Float32
    ) -> float | None:
        across, down = self._difference_powers
        sums = np.empty(len(across) if self.frame.periodic and self.frame.holes is None else 0)
        damping = np.empty((len(across), 2), np.float32)
        damping[:, 0] = weight * (form.identity + form.first * across)
        damping[:, 1] = weight * (form.first + form.mixed * across)
        y, k, factor = data.view(np.float32), self.blur.spectrum.view(np.float32), np.float32(weight)

        def change(part: slice, strip: Complex64) -> None:
            divide(strip.view(np.float32), y[part], k[part], factor, damping[part], down, sums[part])

        self._fourier.filter(fill, change, out)
        return self._fourier.squared_norm(sums) / 2 if len(sums) else None


def _plain_squared_distance(first: Float32, second: Float32, left: int, right: int) -> float:
    return float(np.square(first[:, left:right] - second[:, left:right]).sum(dtype=np.float64))


@compiled_twin_of(_plain_squared_distance)
def _squared_distance(first: Float32, second: Float32, left: int, right: int) -> float:
    total = 0.0
    for row in range(len(first)):
        one, other, subtotal = first[row, left:right], second[row, left:right], np.float32(0)
        for j in range(len(one)):
            subtotal = add_in_any_order(subtotal, (one[j] - other[j]) * (one[j] - other[j]))
        total += float(subtotal)
    return total
