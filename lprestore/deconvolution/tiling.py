"""Cutting a picture into overlapping tiles. The plan depends on shapes, never on threads or machines."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.paging import copy_into
from lprestore.settings.deblur import DeblurSettings

Region = tuple[range, range]
"""Rows and columns."""

ONE_PIECE_VALUES = 1 << 24
_AUTO_SIDE = 1024
# A border's influence fades within a few kernel widths; benchmarks/tiles.py measures what is left.
_MARGIN_KERNELS = 2
_LEAST_MARGIN = 32


@dataclass(frozen=True)
class Tile:
    core: Region
    """What the tile contributes to the result."""
    window: Region
    """What it is restored from. In a periodic picture this runs past the edges."""

    @property
    def share(self) -> float:
        """The core's part of the window."""
        return area(self.core) / area(self.window)

    def cut(self, pixels: Array) -> Array:
        """The window of (rows, columns, channels), in memory."""
        rows, columns = self.window
        piece = np.empty((len(rows), len(columns), pixels.shape[2]), pixels.dtype)
        for to_rows, from_rows in _wrapped(rows, pixels.shape[0]):
            for to_columns, from_columns in _wrapped(columns, pixels.shape[1]):
                copy_into(piece[to_rows, to_columns], pixels[from_rows, from_columns])
        return piece

    def core_within(self, outer: Region) -> tuple[slice, ...]:
        return tuple(
            slice(span.start - around.start, span.stop - around.start)
            for span, around in zip(self.core, outer, strict=True)
        )


def whole(shape: tuple[int, ...]) -> Region:
    return range(shape[0]), range(shape[1])


def area(region: Region) -> int:
    return len(region[0]) * len(region[1])


def plan_tiles(
    shape: tuple[int, ...], kernel_shape: tuple[int, ...], settings: DeblurSettings, region: Region
) -> list[Tile]:
    """Tiles whose cores cover `region` of (rows, columns, channels) once. Their windows are all one size."""
    margin = max(_MARGIN_KERNELS * max(kernel_shape), _LEAST_MARGIN)
    side = settings["tile"]
    if side == "auto":
        fits = area(region) * shape[2] <= ONE_PIECE_VALUES
        side = max(shape) if fits else max(_AUTO_SIDE, 4 * margin)
    if region == whole(shape) and side >= max(shape[:2]):
        return [Tile(region, region)]
    periodic = settings["boundary"] == "periodic"
    down, across = (_spans(region[axis], shape[axis], side, margin, periodic) for axis in range(2))
    return [Tile((rows[0], columns[0]), (rows[1], columns[1])) for rows in down for columns in across]


def _spans(wanted: range, size: int, side: int, margin: int, periodic: bool) -> list[tuple[range, range]]:
    """Each tile's core and window along one axis."""
    if size == 1:
        return [(wanted, wanted)]
    count = -(-len(wanted) // side)
    edges = [wanted.start + len(wanted) * index // count for index in range(count + 1)]
    length = -(-len(wanted) // count) + 2 * margin
    if not periodic and length >= size:
        return [(wanted, range(size))]
    starts = [edge - margin if periodic else min(max(edge - margin, 0), size - length) for edge in edges]
    return [
        (range(edges[index], edges[index + 1]), range(starts[index], starts[index] + length))
        for index in range(count)
    ]


def _wrapped(span: range, size: int) -> list[tuple[slice, slice]]:
    """The runs of a span that wraps round an axis: where each lies in the span, and on the axis."""
    runs = []
    for lap in range(span.start // size * size, span.stop, size):
        first, end = max(span.start, lap), min(span.stop, lap + size)
        runs.append((slice(first - span.start, end - span.start), slice(first - lap, end - lap)))
    return runs
