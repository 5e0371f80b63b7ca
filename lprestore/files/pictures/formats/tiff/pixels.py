"""Decoding a TIFF's pixels, a part at a time, and turning its ways of storing colour into gray or RGB."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.core.intensity import to_type
from lprestore.core.paging import release
from lprestore.core.stopping import stop_if_asked
from lprestore.files import scratch
from lprestore.files.pictures.conversion import (
    cmyk_to_rgb,
    full_value,
    gray_if_neutral,
    without_premultiplication,
)
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.reading import damaged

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


def is_shown_as_stored(page: Any) -> bool:
    return page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) and page.bitspersample >= 8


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
        samples = scratch.converted(samples, lambda inks: cmyk_to_rgb(inks, profile))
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
        samples = scratch.converted(
            samples, lambda part: np.rint(part * (255 / (2**bits - 1))).astype(np.uint8)
        )
    elif isinstance(bits, int) and samples.dtype.kind == "u" and 8 < bits < 8 * samples.itemsize:
        metadata = replace(metadata, white=2**bits - 1)
    if kind == PHOTOMETRIC.MINISWHITE:
        white, metadata = metadata.white, replace(metadata, inverted=True)
        samples = scratch.converted(
            samples, lambda part: np.dstack([_inverted(part[..., :1], white), part[..., 1:]])
        )
    if samples.shape[3] in (2, 4) and page.extrasamples[:1] == (EXTRASAMPLE.ASSOCALPHA,):
        samples = scratch.converted(samples, without_premultiplication)
    return samples, metadata


def _palette(colormap: Array, neutral_as_gray: bool) -> Array:
    """(entries, 1 or 3) in 8 bits. Some writers store 8-bit values where the format asks for 16."""
    colours = (colormap.T >> 8 if colormap.max() > 255 else colormap.T).astype(np.uint8)
    if len(colours) == 2:  # one bit has become 0 or 255
        colours = colours.repeat(128, axis=0)
    return gray_if_neutral(colours) if neutral_as_gray else colours


def _inverted(values: Array, white: int | None) -> Array:
    if values.dtype.kind == "f":
        return 1 - values
    return ~values if white is None else white - values


def _ycbcr_to_rgb(samples: Array) -> Array:
    middle = (full_value(samples.dtype) + 1) / 2
    return to_type((samples[..., :3] - np.array([0, middle, middle])) @ _FROM_YCBCR, samples.dtype)[0]
