"""Decoding a TIFF's pixels. A large picture never lies in memory whole."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.paging import release
from lprestore.files import scratch
from lprestore.files.reading import damaged

_SEGMENT_BYTES = 1 << 24
# A page that another program added makes tifffile doubt its own description, but nothing is lost by that.
_LOST_DATA = re.compile(
    r"invalid page offset|invalid offset to first|missing \d+|failed to read"
    r"|(?<!shaped series metadata or )corrupted"
)
_complaints: ContextVar[list[str] | None] = ContextVar("tiff_complaints", default=None)


def read_pixels(tiff: Any, series: list[Any], path: Path, fill: float | None = None) -> Array:
    """`fill` stands in for the tiles that a sparse file leaves out."""
    first = series[0]
    size = path.stat().st_size
    if len(series) == 1 and first.dataoffset is not None:
        if first.dataoffset + first.nbytes > size:
            raise damaged("its pixels run past its end")
        if not scratch.is_large(first.shape, first.dtype):
            return np.asarray(first.asarray())
        dtype = first.dtype.newbyteorder(tiff.byteorder)
        return np.asarray(np.memmap(path, dtype, "r", first.dataoffset, first.shape))
    pages = [page for each in series for page in each.pages]
    for page in pages:
        if page is None or max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > size:
            raise damaged("some of its pixels are missing")
    array = scratch.blank((len(pages), *first.keyframe.shaped), first.dtype)
    for page, target in zip(pages, array, strict=True):
        _decode(page, target, fill)
    return array


def _decode(page: Any, target: Array, fill: float | None) -> None:
    """Strip by strip or tile by tile, into (separate samples, depth, rows, columns, interleaved samples)."""
    unreleased = 0
    for segment, (sample, depth, top, left, _), shape in page.segments(
        maxworkers=1, buffersize=_SEGMENT_BYTES
    ):
        if segment is None:
            segment = np.full(shape, fill or 0).astype(target.dtype)
        deep, high, wide = segment.shape[:3]
        place = target[sample, depth : depth + deep, top : top + high, left : left + wide]
        place[...] = segment[: place.shape[0], : place.shape[1], : place.shape[2]]
        unreleased += segment.nbytes
        if unreleased > _SEGMENT_BYTES:
            release(target)
            unreleased = 0
    release(target)


@contextmanager
def complaints_as_errors() -> Iterator[Any]:
    """tifffile only logs that planes are lost. Yields a function that raises if it has."""
    heard: list[str] = []

    def check() -> None:
        if any(_LOST_DATA.search(complaint) for complaint in heard):
            raise damaged("some of its planes are missing")

    token = _complaints.set(heard)
    try:
        yield check
    finally:
        _complaints.reset(token)


def _overhear(record: logging.LogRecord) -> bool:
    heard = _complaints.get()
    if heard is not None:
        heard.append(record.getMessage())
    return heard is None


logging.getLogger("tifffile").addFilter(_overhear)
