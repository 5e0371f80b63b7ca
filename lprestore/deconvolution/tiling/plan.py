"""Cutting a picture into overlapping tiles. The plan depends on the input, never on threads or machines."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.paging import copy_into
from lprestore.deconvolution.estimation.tuning import TYPICAL_NOISE_RATIO
from lprestore.operators.differences import difference_power
from lprestore.settings.deblur import DeblurSettings

Region = tuple[range, range]
"""Rows and columns."""

ONE_PIECE_VALUES = 1 << 24
# A border rings for some kernel widths; benchmarks/tiles.py measures what is left of it after these.
_MARGIN_KERNELS, _LARGE_MARGIN_KERNELS = 4, 2
_LEAST_MARGIN, _LARGE_MARGIN = 32, 256
_FAINT_TAP = 0.1
# Margins are wasted work, so the automatic side grows with them, as far as memory allows.
_SIDE_MARGINS = 12
_LEAST_SIDE, _LARGE_SIDE = 1024, 1536


@dataclass(frozen=True)
class Span:
    """A tile along one axis."""

    core: range
    """Its own part. The cores cover the result once."""
    window: range
    """What it is restored from. In a periodic picture this runs past the edges."""
    fades: tuple[int, int] = 0, 0
    """How far to either side of the core's start, and of its end, it is blended with a neighbour."""

    @property
    def kept(self) -> range:
        return range(self.core.start - self.fades[0], self.core.stop + self.fades[1])

    def zones(self) -> list[tuple[range, Float32 | None]]:
        """The parts of `kept`, with this tile's weights in those that it shares."""
        rise, fall = ((np.arange(2 * fade, dtype=np.float32) + 0.5) / max(2 * fade, 1) for fade in self.fades)
        start, stop = self.kept.start + len(rise), self.kept.stop - len(fall)
        parts = (
            (range(self.kept.start, start), rise),
            (range(start, stop), None),
            (range(stop, self.kept.stop), 1 - fall),
        )
        return [(zone, weights) for zone, weights in parts if zone]


@dataclass(frozen=True)
class Tile:
    rows: Span
    columns: Span

    @property
    def window(self) -> Region:
        return self.rows.window, self.columns.window

    @property
    def kept(self) -> Region:
        return self.rows.kept, self.columns.kept

    @property
    def share(self) -> float:
        """The core's part of the window."""
        return area((self.rows.core, self.columns.core)) / area(self.window)

    def cut(self, pixels: Array) -> Array:
        """The window of (rows, columns, channels), in memory."""
        rows, columns = self.window
        piece = np.empty((len(rows), len(columns), pixels.shape[2]), pixels.dtype)
        for to_rows, from_rows in _wrapped(rows, pixels.shape[0]):
            for to_columns, from_columns in _wrapped(columns, pixels.shape[1]):
                copy_into(piece[to_rows, to_columns], pixels[from_rows, from_columns])
        return piece


def within(inner: Region, outer: Region) -> tuple[slice, ...]:
    """The index of `inner` in an array that shows `outer`."""
    return tuple(
        slice(span.start - around.start, span.stop - around.start)
        for span, around in zip(inner, outer, strict=True)
    )


def whole(shape: tuple[int, ...]) -> Region:
    return range(shape[0]), range(shape[1])


def area(region: Region) -> int:
    return len(region[0]) * len(region[1])


def plan_tiles(
    shape: tuple[int, ...], kernel: Float64, settings: DeblurSettings, region: Region
) -> list[Tile]:
    """Tiles whose cores cover `region` of (rows, columns, channels) once. Their windows are all one size."""
    wanted = max(_MARGIN_KERNELS * max(kernel.shape), _ringing_reach(kernel))
    margin = max(min(wanted, _LARGE_MARGIN), _LARGE_MARGIN_KERNELS * max(kernel.shape), _LEAST_MARGIN)
    side = settings["tile"]
    if side == "auto":
        fits = area(region) * shape[2] <= ONE_PIECE_VALUES
        side = max(shape) if fits else max(min(_SIDE_MARGINS * margin, _LARGE_SIDE), _LEAST_SIDE, 2 * margin)
    if region == whole(shape) and side >= max(shape[:2]):
        return [Tile(*(Span(span, span) for span in region))]
    periodic = settings["boundary"] == "periodic"
    down, across = (_spans(region[axis], shape[axis], side, margin, periodic) for axis in range(2))
    return [Tile(rows, columns) for rows in down for columns in across]


def _ringing_reach(kernel: Float64) -> int:
    """How far a Wiener filter carries an error. That is far if the kernel wipes out a low frequency."""
    length = 4 * max(_LARGE_MARGIN, *kernel.shape)
    roughness = difference_power(np.fft.rfftfreq(length))
    distances, reach = np.abs(np.fft.fftfreq(length, 1 / length)), 0
    for profile in kernel.sum(axis=0), kernel.sum(axis=1):
        response = np.fft.rfft(profile, length)
        taps = np.fft.irfft(response.conj() / (np.abs(response) ** 2 + TYPICAL_NOISE_RATIO * roughness))
        reach = max(
            reach, int(distances[np.abs(np.roll(taps, len(profile) // 2)) > _FAINT_TAP].max(initial=0))
        )
    return reach


def _spans(wanted: range, size: int, side: int, margin: int, periodic: bool) -> list[Span]:
    count = -(-len(wanted) // side)
    length = -(-len(wanted) // count) + 2 * margin
    if size == 1 or (length >= size and not periodic):
        return [Span(wanted, range(size))]
    edges = [wanted.start + len(wanted) * index // count for index in range(count + 1)]
    fades = [0, *[min(margin // 4, len(wanted) // count // 2)] * (count - 1), 0]
    starts = [edge - margin if periodic else min(max(edge - margin, 0), size - length) for edge in edges[:-1]]
    return [
        Span(range(*edges[index : index + 2]), range(start, start + length), (fades[index], fades[index + 1]))
        for index, start in enumerate(starts)
    ]


def _wrapped(span: range, size: int) -> list[tuple[slice, slice]]:
    """The runs of a span that wraps round an axis: where each lies in the span, and on the axis."""
    runs = []
    for lap in range(span.start // size * size, span.stop, size):
        first, end = max(span.start, lap), min(span.stop, lap + size)
        runs.append((slice(first - span.start, end - span.start), slice(first - lap, end - lap)))
    return runs
