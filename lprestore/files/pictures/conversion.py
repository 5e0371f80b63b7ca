"""Turning pixels into another type: one that was asked for, or one that a format can store."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.intensity import UNIT_PEAKS, light_to_srgb, scale_for, to_type
from lprestore.core.paging import value_range
from lprestore.files import scratch
from lprestore.files.pictures.picture import Picture


def full_value(dtype: np.dtype) -> float:
    """Opaque, in an alpha channel of this type."""
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def in_own_units(picture: Picture, dtype: np.dtype) -> tuple[Picture, int]:
    """The same values in another type, and how many were clipped."""
    return _retyped(picture.with_metadata(white=None), dtype, lambda values: values)


def holds_units(dtype: np.dtype, picture: Picture, scale: float | None) -> bool:
    """Can this type hold the picture's values as they are, with more than a few shades?"""
    if dtype.kind == "f":
        return True
    white = scale or scale_for(picture.frames.dtype, *value_range(picture.frames))
    return UNIT_PEAKS[1] < white <= full_value(dtype)


def stretched(picture: Picture, dtype: np.dtype, scale: float | None) -> tuple[Picture, int, str]:
    """The picture over the range of an integer type, how many values were clipped, and how, in words."""
    metadata = replace(picture.metadata, white=None, fill=None)
    black, white = _shown_range(picture.frames, scale or picture.metadata.white)
    how = f"{8 * dtype.itemsize} bits, from black at {black:g} to white at {white:g}"
    # Eight linear bits would leave a photograph's shadows in bands.
    to_srgb = metadata.developed and dtype.itemsize == 1
    if to_srgb:
        metadata, how = replace(metadata, icc_profile=None, light="srgb", developed=False), f"sRGB of {how}"

    def shades(values: Array) -> Array:
        shares = (values - black) / (white - black)
        return (light_to_srgb(shares) if to_srgb else shares) * full_value(dtype)

    return *_retyped(replace(picture, metadata=metadata), dtype, shades), how


def with_matching_alpha(picture: Picture) -> Picture:
    """Alpha in the type of the frames. What was not quite transparent stays so."""
    alpha, dtype = picture.alpha, picture.frames.dtype
    if alpha is None or alpha.dtype == dtype:
        return picture
    factor, least = full_value(dtype) / full_value(alpha.dtype), dtype.kind != "f"

    def convert(part: Array) -> Array:
        return to_type(np.where(part > 0, np.maximum(part * np.float64(factor), least), 0), dtype)[0]

    return replace(picture, alpha=scratch.converted(alpha, convert))


def _retyped(picture: Picture, dtype: np.dtype, shades: Callable[[Array], Array]) -> tuple[Picture, int]:
    counts = []

    def convert(part: Array) -> Array:
        values = shades(part.astype(np.float64))
        if dtype.kind != "f":
            result, clipped = to_type(np.nan_to_num(values, posinf=0, neginf=0), dtype)
        else:
            top = float(np.finfo(dtype).max)
            result, clipped = values.clip(-top, top).astype(dtype), int(np.count_nonzero(abs(values) > top))
        counts.append(clipped)
        return result

    frames = scratch.converted(picture.frames, convert)
    # The first call only tried the conversion out.
    return picture.with_frames(frames), sum(counts[1:])


def _shown_range(frames: Array, scale: float | None) -> tuple[float, float]:
    """From 0 to the picture's scale, unless most of it would then be black."""
    low, high = value_range(frames)
    white = scale or scale_for(frames.dtype, low, high)
    sample = scratch.thinned(frames)
    finite = sample[np.isfinite(sample)].astype(np.float64)
    dark, bright = np.percentile(finite, [5, 99.9]) if finite.size else (low, high)
    if dark < -0.1 * max(bright, 0) and high > low:
        return low, high
    return 0.0, float(bright) if 0 < bright < white / 16 else white
