"""JPEG, BMP, GIF, WebP, AVIF and HEIC, through imageio's Pillow plugin.

imageio is handed open files only, since it would take some names for addresses to download.
"""

import io
import re
import struct
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, BinaryIO

import imageio.v3 as imageio
import numpy as np
from PIL import Image

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.pictures import no_data
from lprestore.files.pictures.conversion import cmyk_to_rgb, gray_if_neutral, light_of_profile
from lprestore.files.pictures.formats import exif
from lprestore.files.pictures.formats.exif import EXIF_PREFIX, take_orientation, xmp_orientation
from lprestore.files.pictures.metadata import Metadata, Native
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import damaged, first_bytes, library
from lprestore.files.scratch import converted

_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": 0},
    "WEBP": {"lossless": True, "exact": True, "method": 1},
    "BMP": {},
}
_MOST_SEGMENT_BYTES = 65_000
# Each block of 8 x 8 pixels takes a bit at the least. libjpeg would make up the missing ones in silence.
_MOST_JPEG_PIXELS_A_BYTE = 8 * 64
_IPTC = 0x0404
# How a phone lists what it has put after the end of a JPEG, and how a film begins.
_APPENDED = (b"Container:Directory", b"MicroVideoOffset", b"ftypmp4", b"ftypisom", b"ftypqt  ")
_pillow_limit = threading.Lock()
# In AV1's configuration box, the third byte holds the flags for 10 and for 12 bits.
_AV1_DEPTH = re.compile(rb"av1C\x81.(.)", re.DOTALL)
_SRGB_PRIMARIES, _SRGB_CURVES = (1, 2), (1, 2, 6, 13)


def read(source: Source) -> Picture:
    head = first_bytes(source.path)
    is_jpeg, is_heif = head.startswith(b"\xff\xd8"), head[4:8] == b"ftyp"
    is_avif = is_heif and b"avif" in head[8:48]
    if is_heif and not is_avif:
        library("pillow_heif", "HEIC", "camera")
    with source.path.open("rb") as file, _opened(file, source) as image:
        count, rows, columns = image.properties(index=...).shape[:3]
        # A phone's further pictures are a preview, a depth map or a gain map.
        others = count > 1 and (is_jpeg or (is_heif and not is_avif))
        indices = [_heif(source).primary_index if is_heif else 0] if others else range(count)
        source.check_size(rows, columns, len(indices))
        if is_jpeg and rows * columns > _MOST_JPEG_PIXELS_A_BYTE * source.path.stat().st_size:
            raise damaged(f"too small for {columns} x {rows} pixels")
        with suppress(SyntaxError, struct.error):  # Pillow stumbles over broken EXIF data once only
            image.metadata(index=indices[0])
        info = image.metadata(index=indices[0])
        source.check_size(*info["shape"][::-1])
        mode = info["mode"]
        shown = "CMYK" if mode == "CMYK" else "L" if mode in ("1", "L", "LA") else "RGB"
        shown += "A" * (mode.endswith("A") or "transparency" in info)
        samples = _deep_samples(source, is_avif, info) if is_heif else None
        if samples is None:
            options = {"mode": None if mode == shown and count == 1 else shown, "writeable_output": False}
            samples = np.stack([np.atleast_3d(image.read(index=index, **options)) for index in indices])
    profile = info.get("icc_profile") or None
    if mode == "CMYK":
        samples, profile = converted(samples, lambda inks: cmyk_to_rgb(inks, info.get("icc_profile"))), None
    elif mode == "P" and profile is None:
        samples = gray_if_neutral(samples)
    orientation, tags = take_orientation(info.get("exif"), 1 if is_heif else xmp_orientation(info.get("xmp")))
    if profile is None and mode == "RGB":
        profile = exif.implied_profile(tags)
    across, down = map(float, info.get("dpi", (0, 0)))
    xmp = exif.upright_xmp(info.get("xmp"))
    data = source.path.read_bytes() if is_jpeg or is_avif else b""
    is_appended = is_jpeg and any(mark in data for mark in _APPENDED)
    others = others or is_appended or info.get("depth_images") or info.get("aux")
    unread = {
        "the further pictures, such as a depth map, a gain map or a film": others,
        "the animation's timing": len(indices) > 1,
        "the camera's colour space": _has_own_colour_space(info, data if is_avif else b"") and not profile,
    }
    metadata = Metadata(
        icc_profile=profile,
        exif=tags,
        xmp=xmp,
        resolution=(across, down) if 0 < across < np.inf and 0 < down < np.inf else None,
        light=light_of_profile(profile) or ("srgb" if is_jpeg or is_heif or head[:4] == b"RIFF" else None),
        native=_remarks(info),
        unread=tuple(name for name, present in unread.items() if present),
    )
    return Picture.of_samples(samples, metadata).upright(orientation)


def write(file: IO[bytes], picture: Picture, suffix: str) -> set[str]:
    name = "JPEG" if suffix.startswith(".jp") else suffix[1:].upper()
    picture = no_data.marked_by_alpha(picture) if name == "WEBP" else no_data.blacked_out(picture)
    options, kept = dict(_OPTIONS[name]), {"alpha", "valid"} if name == "WEBP" else set()
    for key, entries in _metadata_options(picture.metadata, name):
        options |= entries
        kept.add(key)
    encoded = io.BytesIO()
    imageio.imwrite(encoded, picture.samples(), plugin="pillow", extension=suffix, is_batch=False, **options)
    file.write(encoded.getbuffer())
    return kept


def _opened(file: BinaryIO, source: Source) -> Any:
    """Pillow's own limit on pixels is global and lower than ours, so it is lifted for the header."""
    with _pillow_limit:
        usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            if file.read(4) == b"GIF8":  # opening one may already fill its canvas
                columns, rows = struct.unpack("<2x2H", file.read(6))
                source.check_size(rows, columns)
                Image.MAX_IMAGE_PIXELS = max(rows * columns, usual or 0)
            file.seek(0)
            return imageio.imopen(file, "r", plugin="pillow")
        except OSError as error:
            raise InputError(
                "the file is damaged or cut short, or of a rare kind such as 12-bit JPEG; "
                "copy it again, or save it as TIFF"
            ) from error
        finally:
            Image.MAX_IMAGE_PIXELS = usual


def _remarks(info: dict[str, Any]) -> dict[str, Native]:
    """A comment and a press photograph's IPTC caption, as Pillow's options for JPEG."""
    found = {}
    if isinstance(comment := info.get("comment"), bytes) and 0 < len(comment) < _MOST_SEGMENT_BYTES:
        found["comment"] = Native({"comment": comment}, ("the comment",))
    if (iptc := info.get("photoshop", {}).get(_IPTC)) and len(iptc) < _MOST_SEGMENT_BYTES:
        body = b"Photoshop 3.0\0" + struct.pack(">4sHHI", b"8BIM", _IPTC, 0, len(iptc)) + iptc
        body += bytes(len(iptc) % 2)
        segment = struct.pack(">HH", 0xFFED, len(body) + 2) + body
        found["iptc"] = Native({"extra": segment}, ("the IPTC data",))
    return found


def _metadata_options(metadata: Metadata, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """What this format can store, each with Pillow's options for it."""
    if name != "WEBP" and metadata.dpi and 1 <= min(metadata.dpi) <= max(metadata.dpi) < 2**16:
        yield "resolution", {"dpi": metadata.dpi}
    if name == "BMP":
        return
    if metadata.icc_profile:
        yield "icc_profile", {"icc_profile": metadata.icc_profile}
    for key, data in (("exif", metadata.exif and EXIF_PREFIX + metadata.exif), ("xmp", metadata.xmp)):
        if data and (name == "WEBP" or len(data) < _MOST_SEGMENT_BYTES):
            yield key, {key: data}
    if name == "JPEG":
        yield from ((key, metadata.native_content(key)) for key in {"comment", "iptc"} & {*metadata.native})


def _deep_samples(source: Source, is_avif: bool, info: dict[str, Any]) -> Array | None:
    """HEIC or AVIF of 10 or 12 bits, which Pillow would cut to 8, spread over 16. None if it has only 8."""
    if is_avif:
        return _avif(source.path.read_bytes(), info["shape"][::-1])
    if info.get("bit_depth", 8) <= 8:
        return None
    return np.atleast_3d(np.array(_heif(source)))[None]


def _has_own_colour_space(info: dict[str, Any], avif: bytes) -> bool:
    """Wide colours or high dynamic range, stated by a code that other formats have no place for."""
    codes = info.get("nclx_profile") or {}
    if box := re.search(rb"colrnclx\0(.)\0(.)", avif, re.DOTALL):
        codes = {"color_primaries": ord(box[1]), "transfer_characteristics": ord(box[2])}
    primaries, curve = codes.get("color_primaries", 1), codes.get("transfer_characteristics", 1)
    return primaries not in _SRGB_PRIMARIES or curve not in _SRGB_CURVES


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
