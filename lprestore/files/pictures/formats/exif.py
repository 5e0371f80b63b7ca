"""EXIF and XMP data, which say which way up a picture is stored."""

import re
import struct

_PREFIX = b"Exif\0\0"
_ORIENTATION = 0x0112
_SHORT = 3


def take_orientation(exif: bytes | None) -> tuple[int, bytes | None]:
    """The orientation, and the data to store with the picture once it is upright.

    The bytes are patched in place, because makers' notes hold offsets that rewriting would break.
    """
    if not exif:
        return 1, None
    data = bytearray(exif.removeprefix(_PREFIX))
    order, orientation = "<" if data.startswith(b"II") else ">", 1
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


def with_prefix(exif: bytes) -> bytes:
    return _PREFIX + exif


def upright_xmp(xmp: object) -> bytes | None:
    """XMP repeats the orientation, and an editor that trusts it would turn the upright picture again."""
    data = xmp.encode() if isinstance(xmp, str) else xmp
    if not data or not isinstance(data, bytes):
        return None
    return re.sub(rb"""(tiff:Orientation(?:=["']|>))\d""", rb"\g<1>1", data)
