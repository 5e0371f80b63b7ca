"""TIFF, through tifffile: stacks keep their axes, and a large picture never lies in memory whole."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.core.paging import release
from lprestore.files import layout, scratch
from lprestore.files.formats import tiff_colour, tiff_tags
from lprestore.files.limits import check_pixels
from lprestore.files.picture import Picture
from lprestore.files.reading import damaged

_SEGMENT_BYTES = 1 << 24
_CLASSIC_TIFF_BYTES = 2**32 - 2**25
_LOST_DATA = re.compile(r"invalid page offset|corrupted|missing \d+|failed to read|invalid offset to first")
_complaints: ContextVar[list[str] | None] = ContextVar("tiff_complaints", default=None)


def read(path: Path, max_pixels: int) -> Picture:
    with _complaints_as_errors() as check, _opened(path) as tiff:
        check_pixels(tiff.pages.first.imagelength, tiff.pages.first.imagewidth, 1, max_pixels)
        series = _main_series(tiff, path)
        check()
        page, shape, axes = series[0].keyframe, series[0].shape, series[0].axes
        if len(series) > 1:
            shape, axes = (len(series), *shape), "Q" + axes
        if not re.fullmatch("[^YXS]*(YXS?|SYX)", axes):
            axes = "Q" * (len(shape) - len(page.axes)) + page.axes
            if shape[-len(page.shape) :] != page.shape:
                shape = math.prod(shape) // page.size, *page.shape
                axes = "Q" + page.axes
        colour = tiff_colour.has_colour_samples(page)
        pixels = math.prod(shape) // (page.samplesperpixel if colour and page.samplesperpixel <= 5 else 1)
        check_pixels(
            page.imagelength, page.imagewidth, pixels // (page.imagelength * page.imagewidth), max_pixels
        )
        array = _pixels(tiff, series, path).reshape(shape)
        check()
        samples, metadata = layout.from_axes(array, axes, colour, tiff_tags.read_metadata(tiff, page))
        picture = Picture.of_samples(*tiff_colour.as_shown(samples, page, metadata))
        return picture.upright(int(page.tags.valueof("Orientation", 1)))


def write(path: Path, picture: Picture, name: str) -> None:
    if picture.frames.dtype.kind == "b":
        picture = replace(picture, frames=picture.frames * np.uint8(255))
    axes, shape = layout.to_axes(picture)
    dtype = picture.frames.dtype
    flavour, options = tiff_tags.write_options(picture, axes, shape, name)
    big = math.prod(shape) * dtype.itemsize > _CLASSIC_TIFF_BYTES and flavour != "imagej"
    with tifffile.TiffWriter(path, bigtiff=big, imagej=flavour == "imagej", ome=flavour == "ome") as writer:
        place = writer.write(shape=shape, dtype=dtype, returnoffset=True, **options)
    assert place is not None
    with path.open("r+b") as file:
        file.seek(place[0])
        layout.write_raw(file, picture)


def _opened(path: Path) -> Any:
    with tifffile.TiffFile(path) as tiff:
        if not tiff.pages:
            raise damaged("the TIFF has no first page")
        description = tiff.pages.first.description
    # One file of an OME set stands for itself, and does not pull in the others.
    is_part = len(set(re.findall(r'FileName="([^"]*)"', description))) > 1
    return tifffile.TiffFile(path, is_ome=False) if is_part else tifffile.TiffFile(path)


def _main_series(tiff: Any, path: Path) -> list[Any]:
    """The first picture that is no thumbnail, and all others like it."""
    full = [each for each in tiff.series if not each.keyframe.is_reduced] or tiff.series

    def form(series: Any) -> object:
        return series.shape, series.dtype, series.keyframe.photometric

    alike = [each for each in full if form(each) == form(full[0])]
    if len(alike) < len(full):
        warn(
            f"{path}: {len(full) - len(alike)} picture(s) of another size or type than the first are left out"
        )
    if full[0].dtype is None or full[0].keyframe.dtype is None:
        raise InputError("this TIFF's sample format is not supported; save it with 8, 16 or 32 bits")
    return alike


def _pixels(tiff: Any, series: list[Any], path: Path) -> Array:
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
        _decode(page, target)
    return array


def _decode(page: Any, target: Array) -> None:
    """Strip by strip or tile by tile, into (separate samples, depth, rows, columns, interleaved samples)."""
    unreleased = 0
    for segment, (sample, depth, top, left, _), _ in page.segments(maxworkers=1, buffersize=_SEGMENT_BYTES):
        if segment is None:  # a sparse file leaves out empty tiles
            continue
        deep, high, wide = segment.shape[:3]
        place = target[sample, depth : depth + deep, top : top + high, left : left + wide]
        place[...] = segment[: place.shape[0], : place.shape[1], : place.shape[2]]
        unreleased += segment.nbytes
        if unreleased > _SEGMENT_BYTES:
            release(target)
            unreleased = 0
    release(target)


@contextmanager
def _complaints_as_errors() -> Iterator[Any]:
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
