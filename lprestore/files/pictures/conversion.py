"""Converting pixels: from a file's way of storing colour to gray or RGB, and from one type to another."""

import struct
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.intensity import UNIT_PEAKS, light_to_srgb, scale_for, to_type
from lprestore.core.paging import value_range
from lprestore.files import scratch
from lprestore.files.pictures.metadata import Light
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
    stated = picture.metadata.white
    black, white = (0.0, stated) if stated else _shown_range(picture.frames, scale)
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
    """For measurements with no stated white: from 0 to their scale, unless most would then be black."""
    low, high = value_range(frames)
    white = scale or scale_for(frames.dtype, low, high)
    sample = scratch.thinned(frames)
    finite = sample[np.isfinite(sample)].astype(np.float64)
    dark, bright = np.percentile(finite, [5, 99.9]) if finite.size else (low, high)
    if dark < -0.1 * max(bright, 0) and high > low:
        return low, high
    return 0.0, float(bright) if 0 < bright < white / 16 else white


def without_premultiplication(samples: Array) -> Array:
    """Colours that were stored multiplied by their alpha, the last sample."""
    opacity = samples[..., -1:] / full_value(samples.dtype)
    colours = np.divide(samples[..., :-1], opacity, out=np.zeros(samples[..., :-1].shape), where=opacity > 0)
    return np.concatenate([to_type(colours, samples.dtype)[0], samples[..., -1:]], axis=-1)


def cmyk_to_rgb(samples: Array, profile: bytes | None) -> Array:
    """Through the inks' profile to sRGB where there is one. A fifth sample, alpha, is kept."""
    inks = samples[..., :4] / full_value(samples.dtype)
    if profile:
        import io

        from PIL import Image, ImageCms

        printed = Image.frombytes("CMYK", inks.shape[1::-1], to_type(255 * inks, np.uint8)[0].tobytes())
        source, target = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.createProfile("sRGB")
        light = np.asarray(ImageCms.profileToProfile(printed, source, target, outputMode="RGB")) / 255
    else:
        light = (1 - inks[..., :3]) * (1 - inks[..., 3:])
    colours = to_type(light * full_value(samples.dtype), samples.dtype)[0]
    return np.concatenate([colours, samples[..., 4:5]], axis=-1)


def gray_if_neutral(samples: Array) -> Array:
    """A palette's colours, (..., 3 or 4), with one channel for the three where they are all equal."""
    if (samples[..., :2] == samples[..., 2:3]).all():
        return samples[..., 2:]
    return samples


def light_of_profile(profile: bytes | None) -> Light | None:
    """By an ICC profile's tone curve. Every curve that is not straight is close enough to that of sRGB."""
    if not profile:
        return None
    try:
        count = min(int.from_bytes(profile[128:132]), len(profile) // 12)
        table = struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count])
        start = next(offset for tag, offset, _ in table if tag in (b"gTRC", b"kTRC"))
        kind, entries = struct.unpack_from(">4s4xI", profile, start)
        if kind == b"para":
            gamma = struct.unpack_from(">i", profile, start + 12)[0] / 2**16
        elif entries <= 1:
            gamma = struct.unpack_from(">H", profile, start + 12)[0] / 2**8 if entries else 1.0
        else:
            (shade,) = struct.unpack_from(">H", profile, start + 12 + 2 * (entries // 2))
            return "linear" if abs(shade / 65535 - entries // 2 / (entries - 1)) < 0.02 else "srgb"
    except (StopIteration, struct.error):
        return None
    return "linear" if abs(gamma - 1) < 0.05 else "srgb"
