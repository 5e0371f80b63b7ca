"""Reading the picture in a TIFF file."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile

from lprestore.core.arrays import Mask
from lprestore.core.errors import InputError
from lprestore.files import scratch
from lprestore.files.pictures import formats, layout, no_data
from lprestore.files.pictures.formats.exif import xmp_orientation
from lprestore.files.pictures.formats.tiff import imagej, ome, tags
from lprestore.files.pictures.formats.tiff.pixels import (
    as_shown,
    complaints_as_errors,
    has_colour_samples,
    is_shown_as_stored,
    read_pixels,
)
from lprestore.files.pictures.metadata import POSITION
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import damaged

# Tiles may overhang a small picture, but not by any amount.
_MOST_SPARE_TILE_PIXELS = 1 << 24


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
        if metadata.fill is not None and not is_shown_as_stored(page):
            # The fill value is one of the stored numbers, and means nothing among the shown ones.
            blank = scratch.where(stored, lambda part: part[..., :1] == metadata.fill)
            blank = None if blank is None else np.broadcast_to(blank, picture.frames.shape)
            picture = no_data.with_blanks(picture.with_metadata(fill=None), blank)
        picture = replace(picture, flagged=_masked_out(tiff, picture, source))
        return picture.upright(
            int(page.tags.valueof("Orientation", xmp_orientation(page.tags.valueof(tags.XMP))))
        )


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
    masks = [
        each
        for each in tiff.series
        if each.keyframe.is_mask and each.keyframe.shape == (rows, columns) and each.keyframe.photometric == 4
    ]
    if sum(each.size for each in masks) not in (rows * columns, planes * rows * columns):
        return None
    missing = scratch.where(
        read_pixels(tiff, masks, source.path).reshape(-1, rows, columns, 1), np.logical_not
    )
    return None if missing is None else np.broadcast_to(missing, picture.frames.shape)
