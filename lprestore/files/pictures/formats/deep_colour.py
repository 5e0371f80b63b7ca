"""HEIC and AVIF pictures of 10 or 12 bits, which Pillow would cut to 8."""

import re
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.files.pictures.source import Source

# In AV1's configuration box, the third byte holds the flags for 10 and for 12 bits.
_AV1_DEPTH = re.compile(rb"av1C\x81.(.)", re.DOTALL)
_SRGB_PRIMARIES, _SRGB_CURVES = (1, 2), (1, 2, 6, 13)


def read(source: Source, is_avif: bool, info: dict[str, Any]) -> Array | None:
    """(planes, rows, columns, samples) over the whole range of 16 bits. None if the file has only 8."""
    if is_avif:
        return _avif(source.path.read_bytes(), info["shape"][::-1])
    if info.get("bit_depth", 8) <= 8:
        return None
    return np.atleast_3d(np.array(_heif(source)))[None]


def primary_index(source: Source) -> int:
    return int(_heif(source).primary_index)


def has_own_colour_space(info: dict[str, Any]) -> bool:
    """Wide colours or high dynamic range, stated by a code that other formats have no place for."""
    codes = info.get("nclx_profile") or {}
    return (
        codes.get("color_primaries", 1) not in _SRGB_PRIMARIES
        or codes.get("transfer_characteristics", 1) not in _SRGB_CURVES
    )


def _heif(source: Source) -> Any:
    import pillow_heif

    with source.path.open("rb") as file:
        return pillow_heif.open_heif(file, convert_hdr_to_8bit=False)


def _avif(data: bytes, size: tuple[int, int]) -> Array | None:
    flags = _AV1_DEPTH.search(data)
    if flags is None or not flags[1][0] & 0x40:
        return None
    import imagecodecs

    white = 4095 if flags[1][0] & 0x20 else 1023
    values = imagecodecs.avif_decode(data)
    samples = values.reshape(-1, *size, 1 if values.shape[-2:] == size else values.shape[-1])
    return np.asarray(np.rint(samples * np.float32(65535 / white)), np.uint16)
