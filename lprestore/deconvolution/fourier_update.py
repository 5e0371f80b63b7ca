"""The x-update of deblurring under white noise: one division in the Fourier domain."""

import numpy as np

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import add_in_any_order, compiled_twin_of
from lprestore.core.threads import in_parallel_over, row_strips
from lprestore.deconvolution.boundary.bands import thin_bands
from lprestore.deconvolution.boundary.padding import PaddedPicture
from lprestore.operators.convolution.planar import Convolution, reach
from lprestore.operators.differences import Quadratic
from lprestore.operators.fft.products import divide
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
        self._bands, self._data[channel] = [], self._fourier.forward(y)

    def refresh(self, channel: int, x: Float32, relaxation: float = RELAXATION) -> None:
        self._is_refreshed = True
        in_parallel_over(x.size, lambda band: band.refresh(channel, x, relaxation), self._bands)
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

        in_parallel_over(x.size, add_up, range(len(strips)))
        return float(sums.sum()) / 2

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
