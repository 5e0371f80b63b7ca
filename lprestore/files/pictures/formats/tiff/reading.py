"""Reading the picture in a TIFF: choosing its series, decoding it in parts, and showing its colours."""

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
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError
from lprestore.core.intensity import to_type
from lprestore.core.paging import release
from lprestore.core.stopping import stop_if_asked
from lprestore.files import scratch
from lprestore.files.pictures import conversion, formats, layout, no_data
from lprestore.files.pictures.formats.exif import xmp_orientation
from lprestore.files.pictures.formats.tiff import imagej, ome, tags
from lprestore.files.pictures.metadata import POSITION, Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import damaged

# Tiles may overhang a small picture, but not by any amount.
_MOST_SPARE_TILE_PIXELS = 1 << 24
_SEGMENT_BYTES = 1 << 24
# A page that another program added makes tifffile doubt its own description, but nothing is lost by that.
_LOST_DATA = re.compile(
    r"invalid page offset|invalid offset to first|missing \d+|failed to read"
    r"|(?<!shaped series metadata or )corrupted"
)
_complaints: ContextVar[list[str] | None] = ContextVar("tiff_complaints", default=None)
_GRAY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_FROM_YCBCR = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]])


def read(source: Source) -> Picture:
    with complaints_as_errors() as check, _opened(source) as tiff:
        if tiff.is_dng:
            developed: Picture = formats.module("camera_raw").read(source)
            return developed
        series = _main_series(tiff, source)
        check()
        page = series[0].keyframe
        shape, axes = _shape_and_axes(series)
        in_colour = has_colour_samples(page)
        _check_size(source, page, math.prod(shape), in_colour)
        metadata = tags.read_metadata(tiff, series, source.path)
        if metadata.axes and axes[:-2] in ("I", "Q"):  # one file of an OME set
            shape, axes = (*metadata.stack, *shape[1:]), metadata.axes + axes[1:]
        array = read_pixels(tiff, series, source.path, metadata.fill).reshape(shape)
        check()
        if not re.search("YX$|YXS$", axes):
            array = np.moveaxis(array, (axes.index("Y"), axes.index("X")), (-2, -1))
            axes = axes.replace("Y", "").replace("X", "") + "YX"
        stored, metadata = layout.from_axes(array, axes, in_colour, metadata)
        picture = Picture.of_samples(*as_shown(stored, page, metadata))
        is_plain = page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) and page.bitspersample >= 8
        if metadata.fill is not None and not is_plain:
            # The fill value is one of the stored numbers, and means nothing among the shown ones.
            blank = scratch.where(stored, lambda part: part[..., :1] == metadata.fill)
            blank = None if blank is None else np.broadcast_to(blank, picture.frames.shape)
            picture = no_data.with_blanks(picture.with_metadata(fill=None), blank)
        picture = replace(picture, flagged=_masked_out(tiff, picture, source))
        orientation = page.tags.valueof("Orientation", xmp_orientation(page.tags.valueof(tags.XMP)))
        return picture.upright(int(orientation))


def _opened(source: Source) -> Any:
    """The sizes that descriptions claim are checked here, since tifffile makes lists of that length."""
    with tifffile.TiffFile(source.path) as tiff:
        if not tiff.pages:
            raise damaged("the TIFF has no first page")
        page = tiff.pages.first
        claimed = ome.claimed_planes(page.description) if page.is_ome else imagej.claimed_planes(tiff)
        source.check_size(page.imagelength, page.imagewidth)
    # One file of a set stands for itself, and does not pull in the others.
    alone: dict[str, Any] = {"is_mmstack": False, "is_ndtiff": False}
    if ome.is_one_of_a_set(page.description):
        return tifffile.TiffFile(source.path, is_ome=False, **alone)
    if claimed > source.path.stat().st_size:
        source.check_size(page.imagelength, page.imagewidth, claimed)
        raise damaged("some of its planes are missing")
    return tifffile.TiffFile(source.path, **alone)


def _main_series(tiff: Any, source: Source) -> list[Any]:
    """The chosen picture, or else the first that is no thumbnail or mask, and all others like it."""
    full = [each for each in tiff.series if not (each.keyframe.is_reduced or each.keyframe.is_mask)]
    full = full or tiff.series
    distinct = len({each.name for each in full if each.name}) == len(full)
    named = {each.name if distinct else str(number): each for number, each in enumerate(full, 1)}

    def form(series: Any) -> object:
        return series.shape, series.axes, series.dtype, series.keyframe.photometric

    if chosen := source.take_choice({name: each.shape for name, each in named.items()}):
        alike = [named[chosen]]
    else:
        alike = [each for each in full if form(each) == form(full[0])]
        unlike = {name: each.shape for name, each in named.items() if form(each) != form(full[0])}
        source.passed_over(unlike, "are left out")
    if alike[0].dtype is None or alike[0].keyframe.dtype is None:
        raise InputError("this TIFF's sample format is not supported; save it with 8, 16 or 32 bits")
    return alike


def _shape_and_axes(series: list[Any]) -> tuple[tuple[int, ...], str]:
    page, shape, axes = series[0].keyframe, series[0].shape, series[0].axes
    if len(series) > 1:
        shape, axes = (len(series), *shape), (POSITION if series[0].kind == "ome" else "Q") + axes
    if re.fullmatch("[^YXS]*YXC", axes):
        return shape, axes[:-1] + "S"
    if re.fullmatch("[^YXS]*(YXS?|SYX)", axes) and shape[axes.index("X")] == page.imagewidth:
        return shape, axes
    if page.axes == "YX" and re.fullmatch("[^YXS]*(Y[^YXS]*X|X[^YXS]*Y)[^YXS]*", axes):
        return shape, axes
    if shape[-len(page.shape) :] != page.shape:
        return (math.prod(shape) // page.size, *page.shape), "Q" + page.axes
    return shape, "Q" * (len(shape) - len(page.axes)) + page.axes


def _check_size(source: Source, page: Any, values: int, in_colour: bool) -> None:
    area = page.imagelength * page.imagewidth
    pixels = values // (page.samplesperpixel if in_colour and page.samplesperpixel <= 5 else 1)
    source.check_size(page.imagelength, page.imagewidth, pixels // max(area, 1))
    if page.is_tiled and math.prod(page.chunks) > 4 * page.size + _MOST_SPARE_TILE_PIXELS:
        raise damaged("its tiles are far larger than its picture")


def _masked_out(tiff: Any, picture: Picture, source: Source) -> Mask | None:
    """Where the transparency masks, one for all planes or one for each, are 0."""
    planes, rows, columns, _ = picture.frames.shape
    marked = (each for each in tiff.series if each.keyframe.is_mask and each.keyframe.photometric == 4)
    masks = [each for each in marked if each.keyframe.shape == (rows, columns)]
    if sum(each.size for each in masks) not in (rows * columns, planes * rows * columns):
        return None
    marks = read_pixels(tiff, masks, source.path).reshape(-1, rows, columns, 1)
    missing = scratch.where(marks, np.logical_not)
    return None if missing is None else np.broadcast_to(missing, picture.frames.shape)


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
    segments = page.segments(maxworkers=1, buffersize=_SEGMENT_BYTES)
    for segment, (sample, depth, top, left, _), shape in segments:
        stop_if_asked()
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


def has_colour_samples(page: Any) -> bool:
    """Are a pixel's samples its colour and alpha? If not, each is a measurement and a plane of its own."""
    if page.photometric in _GRAY:
        return page.samplesperpixel == 2 and page.extrasamples[:1] in [(kind,) for kind in _ALPHA]
    # A fourth band that is not declared to be alpha is, say, near infrared.
    is_band = page.extrasamples[:1] == (EXTRASAMPLE.UNSPECIFIED,)
    return bool(page.photometric != PHOTOMETRIC.RGB or (page.samplesperpixel <= 4 and not is_band))


def as_shown(samples: Array, page: Any, metadata: Metadata) -> tuple[Array, Metadata]:
    """(planes, rows, columns, samples) as gray or RGB, with or without alpha."""
    kind, bits = page.photometric, page.bitspersample
    if kind == PHOTOMETRIC.PALETTE:
        # A microscope's palette only tints a measurement for display.
        if "tint" not in metadata.native:
            palette = _palette(page.colormap, neutral_as_gray=metadata.icc_profile is None)
            samples = scratch.converted(
                samples, lambda part: np.dstack([palette[part[..., 0]], part[..., 1:2]])
            )
    elif kind == PHOTOMETRIC.SEPARATED and samples.shape[3] >= 4:
        profile = metadata.icc_profile
        samples = scratch.converted(samples, lambda inks: conversion.cmyk_to_rgb(inks, profile))
        metadata = replace(metadata, icc_profile=None)
    elif kind == PHOTOMETRIC.YCBCR:
        if page.compression not in (COMPRESSION.JPEG, COMPRESSION.OJPEG):  # JPEG's decoder has done it
            samples = scratch.converted(samples, _ycbcr_to_rgb)
    elif kind == PHOTOMETRIC.CFA:
        raise InputError("this is a colour camera's Bayer mosaic; demosaic it first, or give the raw file")
    elif kind not in (*_GRAY, PHOTOMETRIC.RGB):
        raise InputError(
            f"{getattr(kind, 'name', kind)} colour is not supported; save the TIFF as RGB or gray"
        )
    elif isinstance(bits, int) and 1 < bits < 8:
        factor = 255 / (2**bits - 1)
        samples = scratch.converted(samples, lambda part: np.rint(part * factor).astype(np.uint8))
    elif isinstance(bits, int) and samples.dtype.kind == "u" and 8 < bits < 8 * samples.itemsize:
        metadata = replace(metadata, white=2**bits - 1)
    if kind == PHOTOMETRIC.MINISWHITE:
        white, metadata = metadata.white, replace(metadata, inverted=True)
        samples = scratch.converted(
            samples, lambda part: np.dstack([_inverted(part[..., :1], white), part[..., 1:]])
        )
    if samples.shape[3] in (2, 4) and page.extrasamples[:1] == (EXTRASAMPLE.ASSOCALPHA,):
        samples = scratch.converted(samples, conversion.without_premultiplication)
    return samples, metadata


def _palette(colormap: Array, neutral_as_gray: bool) -> Array:
    """(entries, 1 or 3) in 8 bits. Some writers store 8-bit values where the format asks for 16."""
    colours = (colormap.T >> 8 if colormap.max() > 255 else colormap.T).astype(np.uint8)
    if len(colours) == 2:  # one bit has become 0 or 255
        colours = colours.repeat(128, axis=0)
    return conversion.gray_if_neutral(colours) if neutral_as_gray else colours


def _inverted(values: Array, white: int | None) -> Array:
    if values.dtype.kind == "f":
        return 1 - values
    return ~values if white is None else white - values


def _ycbcr_to_rgb(samples: Array) -> Array:
    middle = (conversion.full_value(samples.dtype) + 1) / 2
    return to_type((samples[..., :3] - np.array([0, middle, middle])) @ _FROM_YCBCR, samples.dtype)[0]
