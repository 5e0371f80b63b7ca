"""The ways in which files store colour, turned into gray or RGB as a viewer shows them."""

import struct

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.intensity import to_type
from lprestore.files.pictures.conversion import full_value
from lprestore.files.pictures.metadata import Light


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
