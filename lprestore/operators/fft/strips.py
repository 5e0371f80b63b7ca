"""Real transforms, as row and column passes over strips that fit in a core's cache.

Callers do their pointwise work on each strip while it is there. A spectrum is stored transposed and padded:
entry [u, v] belongs to horizontal frequency u and vertical frequency v, and only v < height is meaningful.
A volume counts as one tall picture of all its lines, whose column pass is two-dimensional.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.threads import in_parallel_over
from lprestore.operators.differences import difference_power
from lprestore.operators.fft.plans import ComplexStrip, RealStrip, aligned_empty, padded_length, plans
from lprestore.operators.fft.row_pairs import gather, pair_up, scatter, unpair

RowTask = Callable[[int, Float32], object]
"""Fills a strip of a picture, given its first row's number. False tells that the strip is all zeros."""
SpectrumTask = Callable[[slice, Complex64], object]
"""Changes a strip of a spectrum in place, given where it lies in the whole."""

_STRIP_BYTES = 1 << 19
_LINE = 8


class Fourier:
    """The transforms of one shape. An instance owns a work buffer, so it serves one caller at a time."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._lengths = shape[:-1] or (1,)
        self.shape = height, width = math.prod(self._lengths), shape[-1]
        self.frequency_count = width // 2 + 1
        self._rows = _strip_count(height, 4 * width, _LINE)
        self._columns = _strip_count(self.frequency_count, 8 * height, _LINE if len(shape) < 3 else 1)
        self._in_parallel = partial(in_parallel_over, height * width)
        self._work = self.new_spectrum()

    def forward(self, fill: RowTask, out: Complex64 | None = None) -> Complex64:
        spectrum = self.new_spectrum() if out is None else out
        if not self._forward_rows(fill):
            self._work.fill(0)
        self._each_column_strip(lambda part, strip: strip.forward(self._work[part], spectrum[part]))
        return spectrum

    def inverse(self, spectrum: Complex64, out: Float32) -> None:
        """`spectrum` is used up."""
        self._each_column_strip(lambda part, strip: strip.inverse(spectrum[part], self._work[part]))
        self._inverse_rows(out)

    def kernel_spectrum(self, kernel: Array) -> Complex64:
        """That of a plane `kernel` with its origin moved to [0, 0]. Only its own rows are transformed."""
        height, width = self.shape
        rows, columns = (np.arange(side) - side // 2 for side in kernel.shape)
        placed = plans.real(len(rows), width)
        placed.values.fill(0)
        placed.values[: len(rows), columns] = kernel
        spectrum = self.new_spectrum()
        row_spectra = np.zeros((len(spectrum), len(rows) + 1), np.complex64)
        _transform_rows(placed, 0, len(rows), row_spectra)

        def transform(part: slice, strip: ComplexStrip) -> None:
            strip.buffer[:] = 0
            strip.buffer[:, rows % height] = row_spectra[part, :-1]
            strip.forward(strip.buffer, spectrum[part])

        self._each_column_strip(transform)
        return spectrum

    def filter(self, fill: RowTask, change: SpectrumTask, out: Float32) -> None:
        """Transform the picture that `fill` supplies, `change` its spectrum, and transform back into `out`.

        `out` is written only after the last `fill`, so `fill` may read it.
        """

        def there_and_back(part: slice, strip: ComplexStrip) -> None:
            if has_values:
                strip.forward(self._work[part], strip.buffer)
            else:
                strip.buffer.fill(0)
            change(part, strip.buffer)
            strip.inverse(strip.buffer, self._work[part])

        has_values = self._forward_rows(fill)
        self._each_column_strip(there_and_back)
        self._inverse_rows(out)

    def difference_powers(self) -> tuple[Float32, Float32]:
        """|D|^2 of the first difference, at each horizontal and each vertical frequency of a spectrum."""
        height, width = self.shape
        across, down = np.arange(len(self._work)) / width, np.arange(height) / height
        return difference_power(across).astype("f4"), difference_power(down).astype("f4")

    def squared_norm(self, row_sums: Array) -> float:
        """A picture's sum of squares, from that of each row of its spectrum (Parseval)."""
        height, width = self.shape
        mirrored = row_sums[1 : (width + 1) // 2]
        return float(row_sums[: self.frequency_count].sum() + mirrored.sum()) / (height * width)

    def _forward_rows(self, fill: RowTask) -> bool:
        """False, with nothing written, if the picture is all zeros."""
        height, width = self.shape
        tops, empty = range(0, height, self._rows), []

        def transform(top: int) -> None:
            strip, count = plans.real(self._rows, width), min(self._rows, height - top)
            if fill(top, strip.values[:count]) is False:
                empty.append(top)
            else:
                _transform_rows(strip, top, count, self._work)

        self._work[self.frequency_count :] = 0
        self._in_parallel(transform, tops)
        if len(empty) == len(tops):
            return False
        for top in empty:
            self._work[:, top : top + self._rows] = 0
        return True

    def _inverse_rows(self, out: Float32) -> None:
        height, width = self.shape

        def transform(top: int) -> None:
            strip, count = plans.real(self._rows, width), min(self._rows, height - top)
            gather(self._work.view(np.float32), width, top, count, strip.spectra.view(np.float32))
            strip.spectra[(count + 1) // 2 :] = 0
            strip.inverse()
            unpair(strip.pairs.view(np.float32), np.float32(1 / (height * width)), out[top : top + count])

        self._in_parallel(transform, range(0, height, self._rows))

    def _each_column_strip(self, task: Callable[[slice, ComplexStrip], object]) -> None:
        self._in_parallel(
            lambda start: task(
                slice(start, start + self._columns), plans.complex(self._columns, self._lengths)
            ),
            range(0, self.frequency_count, self._columns),
        )

    def new_spectrum(self) -> Complex64:
        whole_strips = -(-self.frequency_count // self._columns) * self._columns
        return aligned_empty((whole_strips, padded_length(self.shape[0])), np.complex64)


def rows_of(picture: Array) -> RowTask:
    return lambda top, strip: np.copyto(strip, picture[top : top + len(strip)])


def no_rows(_top: int, strip: Float32) -> bool:
    strip.fill(0)
    return False


def _transform_rows(strip: RealStrip, top: int, count: int, work: Complex64) -> None:
    strip.values[count:] = 0
    pair_up(strip.values, strip.pairs.view(np.float32))
    strip.forward()
    scatter(strip.spectra.view(np.float32), strip.values.shape[1], top, count, work.view(np.float32))


def _strip_count(lines: int, line_bytes: int, step: int) -> int:
    """How many lines make a strip: near the size that fits the cache, with little left over in the last."""
    strips = -(-lines // max(_STRIP_BYTES // line_bytes, 2 * step))
    return min(-(-lines // (strips * step)) * step, lines)
