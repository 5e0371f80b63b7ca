"""Pixels that hold no measurement: taking a file's marks out of its values, and putting them back in."""

from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.paging import value_range
from lprestore.files import scratch
from lprestore.files.pictures.conversion import full_value
from lprestore.files.pictures.picture import Picture

# Fill values near the end of the floats are often declared with six digits only.
_NEARLY = 0.99999


def with_blanks_found(picture: Picture, fill: float | None) -> Picture:
    """Blank wherever the frames hold `fill`, NaN, infinity or the largest float."""
    frames = picture.frames
    if frames.dtype.kind != "f" and fill is None:
        return picture
    return with_blanks(picture, scratch.where(frames, lambda values: _is_blank(values, fill)))


def with_blanks(picture: Picture, blank: Mask | None) -> Picture:
    """Floats become NaN there, and integers a typical value, so that no fill passes for light."""
    if blank is None:
        return picture
    frames = picture.frames
    if frames.dtype.kind == "f":
        stand_in = frames.dtype.type("nan")
    else:
        measured = np.sort(scratch.thinned(frames)[~scratch.thinned(blank)])
        stand_in = measured[measured.size // 2] if measured.size else frames.dtype.type(0)
    frames = scratch.converted(frames, lambda values, gaps: np.where(gaps, stand_in, values), blank)
    return replace(picture, frames=frames, blank=scratch.union(picture.blank, blank))


def without_alpha(picture: Picture) -> Picture:
    return replace(picture, alpha=None, flagged=scratch.union(picture.flagged, picture.transparent))


def marked_by_alpha(picture: Picture) -> Picture:
    """For a format whose only mark is transparency."""
    missing = scratch.union(picture.blank, picture.flagged)
    if missing is None:
        return picture
    opaque = picture.frames.dtype.type(full_value(picture.frames.dtype))
    elsewhere = opaque if picture.alpha is None else picture.alpha
    alpha = np.where(missing.any(axis=3, keepdims=True), 0, elsewhere)
    return replace(blacked_out(picture), alpha=alpha)


def blacked_out(picture: Picture) -> Picture:
    """For integers that cannot be marked: blanks get their old fill value, or else 0."""
    fill, dtype = picture.metadata.fill, picture.frames.dtype
    return _filled(picture, picture.blank, fill if fill is not None and _fits(fill, dtype) else 0)


def marked_by_value(picture: Picture, keeps_flags: bool = False, declares_float: bool = False) -> Picture:
    """With NaN, or else `metadata.fill`, at every missing pixel and at no other.

    A format that `keeps_flags` stores those beside the pixels. One that `declares_float` can name a fill
    value for floats too.
    """
    missing = scratch.union(picture.blank, None if keeps_flags else picture.flagged)
    frames, fill = picture.frames, picture.metadata.fill
    if fill is not None and not _fits(fill, frames.dtype):
        fill = None
    if frames.dtype.kind == "f" and (fill is None or not declares_float):
        return _filled(picture, missing, np.nan).with_metadata(fill=None)
    if fill is None:
        if missing is None:
            return picture.with_metadata(fill=None)
        fill = _spare_value(frames)
    return _filled(picture.with_frames(_avoiding(frames, fill)), missing, fill).with_metadata(fill=fill)


def _is_blank(values: Array, fill: float | None) -> Mask:
    if values.dtype.kind != "f":
        # A colour with no blue in it is still a colour where 0 means no data.
        return np.broadcast_to((values == fill).all(axis=-1, keepdims=True), values.shape)
    top = np.finfo(values.dtype).max
    blank: Mask = ~np.isfinite(values) if values.itemsize == 2 else ~(np.abs(values) < _NEARLY * top)
    if fill is not None and _fits(fill, values.dtype):
        blank |= values == values.dtype.type(fill)
        if abs(fill) > 1e30:
            blank |= values / fill > _NEARLY
    return blank


def _fits(fill: float, dtype: np.dtype) -> bool:
    if dtype.kind == "f":
        return not abs(fill) * _NEARLY > float(np.finfo(dtype).max)
    return fill % 1 == 0 and np.iinfo(dtype).min <= fill <= np.iinfo(dtype).max


def _spare_value(frames: Array) -> int:
    """An end of the type's range, and if possible one that the picture does not reach."""
    low, high = value_range(frames)
    ends = np.iinfo(frames.dtype)
    return ends.max if low == ends.min and high < ends.max else ends.min


def _avoiding(frames: Array, fill: float) -> Array:
    """A result that happens to equal the fill value moves to the next value, or it would become a hole."""
    value = frames.dtype.type(fill)
    if frames.dtype.kind == "f":
        neighbour = np.nextafter(value, frames.dtype.type(1 if fill <= 0 else 0))
    else:
        neighbour = value - 1 if fill > 0 else value + 1

    def collides(values: Array) -> Mask:
        return np.asarray(values == value)

    if not scratch.anywhere(frames, collides):
        return frames
    return scratch.converted(frames, lambda values: np.where(collides(values), neighbour, values))


def _filled(picture: Picture, missing: Mask | None, fill: float) -> Picture:
    if missing is None:
        return picture
    value = picture.frames.dtype.type(fill)
    frames = scratch.converted(picture.frames, lambda values, gaps: np.where(gaps, value, values), missing)
    return picture.with_frames(frames)
