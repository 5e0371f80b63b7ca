"""A tile of a plane or a volume, and the regions that it is made of."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.paging import copy_into

Region = tuple[range, ...]
"""Rows and columns, or planes, rows and columns."""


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
        before, after = range(self.kept.start, start), range(stop, self.kept.stop)
        parts = (before, rise), (range(start, stop), None), (after, 1 - fall)
        return [(zone, weights) for zone, weights in parts if zone]


@dataclass(frozen=True)
class Tile:
    spans: tuple[Span, ...]

    @property
    def core(self) -> Region:
        return tuple(span.core for span in self.spans)

    @property
    def window(self) -> Region:
        return tuple(span.window for span in self.spans)

    @property
    def kept(self) -> Region:
        return tuple(span.kept for span in self.spans)

    @property
    def share(self) -> float:
        """The core's part of the window."""
        return area(self.core) / area(self.window)

    def cut(self, pixels: Array) -> Array:
        """The window of (*space, channels), in memory."""
        piece = np.empty((*map(len, self.window), pixels.shape[-1]), pixels.dtype)
        for runs in product(*map(_wrapped, self.window, pixels.shape)):
            target, source = zip(*runs, strict=True)
            copy_into(piece[target], pixels[source])
        return piece


def within(inner: Region, outer: Region) -> tuple[slice, ...]:
    """The index of `inner` in an array that shows `outer`."""
    pairs = zip(inner, outer, strict=True)
    return tuple(slice(span.start - around.start, span.stop - around.start) for span, around in pairs)


def whole(shape: tuple[int, ...]) -> Region:
    """All of (*space, channels)."""
    return tuple(map(range, shape[:-1]))


def area(region: Region) -> int:
    return math.prod(map(len, region))


def spans(wanted: range, size: int, count: int, margin: int, periodic: bool) -> list[Span]:
    """`count` spans whose cores cover `wanted` on an axis of `size`; one, if its window would be the axis."""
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
