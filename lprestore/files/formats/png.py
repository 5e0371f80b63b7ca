"""PNG. libpng, through imagecodecs, keeps all 16 bits; the chunks beside the pixels are handled here."""

import logging
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import imagecodecs

from lprestore.files.conversion import gray_if_neutral
from lprestore.files.formats.exif import take_orientation
from lprestore.files.limits import check_pixels
from lprestore.files.picture import Metadata, Picture
from lprestore.files.reading import damaged

_SIGNATURE_BYTES = 8
_HEADER_END = 33
_PALETTE = 3
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_MOST_PROFILE_BYTES = 1 << 24
_BEST_DEFLATE_RATIO = 1032
_INCHES_A_METRE = 1 / 0.0254

# libpng remarks on every interlaced file, which Python would print for want of a handler.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


def read(path: Path, max_pixels: int) -> Picture:
    data = path.read_bytes()
    columns, rows, depth, colour_type = struct.unpack_from(">IIBB", data, 16)
    check_pixels(rows, columns, 1, max_pixels)
    if rows * columns * depth // 8 > _BEST_DEFLATE_RATIO * len(data):
        raise damaged(f"too small for {columns} x {rows} pixels")
    chunks = list(_chunks(data))
    others = {kind: bytes(chunk[8:-4]) for kind, chunk in chunks if kind not in _PIXEL_CHUNKS}
    if b"acTL" in others:
        from lprestore.files.formats import common

        return common.read(path, max_pixels)
    # libpng sees only the pixels, so that it neither applies a gamma nor complains of a profile.
    bare = b"".join([data[:_SIGNATURE_BYTES], *(chunk for kind, chunk in chunks if kind in _PIXEL_CHUNKS)])
    samples = imagecodecs.png_decode(bare)
    profile = _profile(others.get(b"iCCP"))
    if colour_type == _PALETTE and profile is None:
        samples = gray_if_neutral(samples)
    orientation, exif = take_orientation(others.get(b"eXIf"))
    across, down, in_metres = struct.unpack(">IIB", others.get(b"pHYs", bytes(9)))
    per_unit = _INCHES_A_METRE if in_metres else 1
    metadata = Metadata(
        icc_profile=profile,
        exif=exif,
        resolution=(across / per_unit, down / per_unit) if across and down else None,
        resolution_unit=2 if in_metres else 1,
        native={"png": b"".join(chunk for kind, chunk in chunks if kind in _COLOUR_CHUNKS)},
    )
    return Picture.of(samples, metadata).upright(orientation)


def write(path: Path, picture: Picture, name: str) -> None:
    # The fastest setting that still packs a photograph well.
    data = imagecodecs.png_encode(
        picture.samples(), 1, strategy=imagecodecs.PNG.STRATEGY.RLE, filter=imagecodecs.PNG.FILTER.SUB
    )
    with path.open("wb") as file:
        file.write(data[:_HEADER_END])
        file.writelines(_metadata_chunks(picture.metadata))
        file.write(memoryview(data)[_HEADER_END:])


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's kind, and all of its bytes."""
    start, kind = _SIGNATURE_BYTES, b""
    while kind != b"IEND":
        end = start + 12 + int.from_bytes(data[start : start + 4])
        if end > len(data):
            raise damaged("the PNG has no end")
        kind = data[start + 4 : start + 8]
        yield kind, memoryview(data)[start:end]
        start = end


def _profile(chunk: bytes | None) -> bytes | None:
    if chunk is None:
        return None
    try:
        return zlib.decompressobj().decompress(chunk.partition(b"\0")[2][1:], _MOST_PROFILE_BYTES)
    except zlib.error:  # viewers, too, show the picture without it
        return None


def _metadata_chunks(metadata: Metadata) -> Iterator[bytes]:
    if isinstance(colour := metadata.native.get("png"), bytes):
        yield colour
    if metadata.icc_profile:
        yield _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile))
    if metadata.exif:
        yield _chunk(b"eXIf", metadata.exif)
    counts = [round(each * _INCHES_A_METRE) for each in metadata.dpi] if metadata.dpi else None
    if counts is None and metadata.resolution and "png" in metadata.native:
        counts = [round(each) for each in metadata.resolution]
    if counts and all(0 < each < 2**31 for each in counts):
        yield _chunk(b"pHYs", struct.pack(">IIB", *counts, metadata.dpi is not None))


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
