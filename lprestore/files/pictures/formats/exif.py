"""EXIF and XMP data: the orientation that they state, and EXIF's place in a TIFF or a raw file.

A JPEG holds EXIF as one block, and a TIFF as a pair of directories.
"""

import os
import re
import struct
import warnings
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

EXIF_PREFIX = b"Exif\0\0"
_ORIENTATION = 0x0112
_SHORT = 3
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))(\d)""")
# What a phone says that it has put after the end of the JPEG, where a result has nothing.
_XMP_APPENDICES = rb'(?s)\s\w+:(MicroVideo|MotionPhoto)\w*="[^"]*"|<(Container:Directory).*?</\2>'
_ADOBE_RGB_INDEX = re.compile(rb"(\x01\0\x02\0\x04\0\0\0|\0\x01\0\x02\0\0\0\x04)R03\0")
D65 = (0.3127, 0.3290, 1.0)
_SETTINGS, _GPS = 34665, 34853
# The make, model, date, artist and copyright.
_TEXTS = (271, 272, 306, 315, 33432)
TITLE, _MAKER_NOTE = 270, 37500
_INTEROPERABILITY = 40965  # only an offset into the old file


def take_orientation(exif: bytes | None, otherwise: int = 1) -> tuple[int, bytes | None]:
    """The stated orientation or `otherwise`, and the data to store with the picture once it is upright.

    The bytes are patched in place, because makers' notes hold offsets that rewriting would break.
    """
    if not exif:
        return otherwise, None
    data = bytearray(exif.removeprefix(EXIF_PREFIX))
    order, orientation = "<" if data.startswith(b"II") else ">", otherwise
    try:
        (start,) = struct.unpack_from(f"{order}I", data, 4)
        (count,) = struct.unpack_from(f"{order}H", data, start)
        end = start + 2 + 12 * count
        for entry in range(start + 2, end, 12):
            tag, kind = struct.unpack_from(f"{order}HH", data, entry)
            if tag == _ORIENTATION:
                number = order + ("H" if kind == _SHORT else "I")
                (orientation,) = struct.unpack_from(number, data, entry + 8)
                struct.pack_into(number, data, entry + 8, 1)
        # The next directory is the thumbnail, which shows the picture as it was.
        struct.pack_into("I", data, end, 0)
    except struct.error:
        return orientation, None
    return orientation, bytes(data)


def upright_xmp(xmp: object) -> bytes | None:
    """XMP that is true of the upright picture alone. An editor would apply its orientation again."""
    data = xmp.encode() if isinstance(xmp, str) else xmp
    if not data or not isinstance(data, bytes):
        return None
    return _XMP_ORIENTATION.sub(rb"\g<1>1", re.sub(_XMP_APPENDICES, b"", data))


def xmp_orientation(xmp: object) -> int:
    found = _XMP_ORIENTATION.search(xmp if isinstance(xmp, bytes) else str(xmp).encode())
    return int(found[2]) if found else 1


def implied_profile(exif: bytes | None) -> bytes | None:
    """A camera marks Adobe RGB by the interoperability index R03, and embeds no profile (DCF 2.0)."""
    if not exif or not _ADOBE_RGB_INDEX.search(exif):
        return None
    import imagecodecs

    primaries = (0.64, 0.33, 1.0, 0.21, 0.71, 1.0, 0.15, 0.06, 1.0)
    return bytes(imagecodecs.cms_profile("rgb", whitepoint=D65, primaries=primaries, gamma=563 / 256))


def read_from_tiff(path: Path, maker_note: bool = True) -> bytes | None:
    """As the block that other formats store. None if there is none, or Pillow makes no sense of it."""
    from PIL import Image

    with path.open("rb") as file, suppress(Exception), warnings.catch_warnings(action="ignore"):
        stored, block = Image.Exif(), Image.Exif()
        stored.load_from_fp(file)
        directories = _directories(stored)
        if not maker_note:
            directories.get(_SETTINGS, {}).pop(_MAKER_NOTE, None)
        block.update({code: stored[code] for code in _TEXTS if code in stored} | directories)
        return block.tobytes().removeprefix(EXIF_PREFIX) if len(block) else None
    return None


def tiff_tags(data: bytes) -> tuple[list[Any], dict[int, Any]] | None:
    """The tags for the first page, and the directories to `append_to_tiff`. None if the data makes no sense.

    tifffile refuses tags that point to directories, so those are written under the code before their own.
    """
    from PIL import Image

    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        block = Image.Exif()
        block.load(data)
        directories = _directories(block)
        for code, entries in directories.items():
            _as_bytes(code, entries, 0)
        present = [code for code in (TITLE, *_TEXTS) if code in block]
        texts = [(code, 2, 0, block[code].encode("latin-1"), True) for code in present]
        return texts + [(code - 1, 4, 1, 0, True) for code in directories], directories
    return None


def append_to_tiff(file: IO[bytes], directories: dict[int, Any]) -> None:
    """To a little-endian TIFF of classic size that has the tags from `tiff_tags`."""
    import tifffile

    file.seek(0)
    with tifffile.TiffFile(file, name="") as tiff:
        entries = {code: tiff.pages.first.tags[code - 1].offset for code in directories}
    for code, entry in entries.items():
        file.write(bytes(file.seek(0, os.SEEK_END) % 2))
        offset = file.tell()
        file.write(_as_bytes(code, directories[code], offset))
        file.seek(entry)
        file.write(struct.pack("<HHII", code, 4, 1, offset))


def _directories(block: Any) -> dict[int, Any]:
    found = {code: dict(block.get_ifd(code)) for code in (_SETTINGS, _GPS)}
    found[_SETTINGS].pop(_INTEROPERABILITY, None)
    return {code: entries for code, entries in found.items() if entries}


def _as_bytes(code: int, entries: dict[int, Any], offset: int) -> bytes:
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    directory = ImageFileDirectory_v2(prefix=b"II", group=code)
    directory.update(entries)
    return directory.tobytes(offset)
