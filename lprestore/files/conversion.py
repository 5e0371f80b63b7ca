"""Turning pixels into what a viewer shows, and into the types that a format can store."""

from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.intensity import scale_for, to_type
from lprestore.core.paging import value_range
from lprestore.files import scratch
from lprestore.files.picture import Picture

_SAMPLE_SIDE = 512


def full_value(dtype: np.dtype) -> float:
    """Opaque, in an alpha channel of this type."""
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def as_type(picture: Picture, dtype: np.dtype, scale: float | None) -> tuple[Picture, int, str]:
    """The picture in another type, how many values were clipped, and the conversion in words."""
    if dtype.kind == "f":
        return picture.with_frames(picture.frames.astype(dtype)), 0, str(dtype)
    black, white = _shown_range(picture.frames, scale or picture.metadata.white)
    counts = []

    def stretched(values: Array) -> Array:
        shares = np.nan_to_num((values.astype(np.float64) - black) / (white - black), posinf=1, neginf=0)
        result, clipped = to_type(shares * full_value(dtype), dtype)
        counts.append(clipped)
        return result

    frames, alpha = scratch.converted(picture.frames, stretched), picture.alpha
    if alpha is not None:
        alpha = to_type(alpha * (full_value(dtype) / full_value(alpha.dtype)), dtype)[0]
    result = Picture(frames, alpha, replace(picture.metadata, white=None))
    # The first call only tried the conversion out.
    return (
        result,
        sum(counts[1:]),
        f"{8 * dtype.itemsize} bits, from black at {black:g} to white at {white:g}",
    )


def _shown_range(frames: Array, scale: float | None) -> tuple[float, float]:
    """From 0 to the picture's scale, unless most of it would then be black."""
    low, high = value_range(frames)
    white = scale or scale_for(frames.dtype, low, high)
    sample = frames[:, :: -(-frames.shape[1] // _SAMPLE_SIDE), :: -(-frames.shape[2] // _SAMPLE_SIDE)]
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
