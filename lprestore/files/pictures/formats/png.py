"""PNG, through libpng in imagecodecs; the chunks beside the pixels are handled here.

imageio would cut 16-bit colour to 8 bits, and takes twice as long to write.
"""

import logging
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import imagecodecs

from lprestore.core.arrays import Array
from lprestore.files.pictures import no_data
from lprestore.files.pictures.conversion import gray_if_neutral, light_of_profile
from lprestore.files.pictures.formats.exif import take_orientation, upright_xmp, xmp_orientation
from lprestore.files.pictures.metadata import Light, Metadata, Native
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import damaged

_SIGNATURE_BYTES = 8
_HEADER_END = 33
_PALETTE = 3
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT")
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_CALIBRATION_CHUNKS = (b"sCAL", b"pCAL")
_XMP = b"XML:com.adobe.xmp\0\0\0\0\0"
_MOST_PROFILE_BYTES = 1 << 24
_BEST_DEFLATE_RATIO = 1032
_INCHES_A_METRE = 1 / 0.0254

# libpng remarks on every interlaced file, which Python would print for want of a handler.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


def read(source: Source) -> Picture:
    with source.path.open("rb") as file:
        columns, rows, depth, colour_type = struct.unpack_from(">IIBB", file.read(_HEADER_END), 16)
    source.check_size(rows, columns)
    data = source.path.read_bytes()
    if rows * columns * depth // 8 > _BEST_DEFLATE_RATIO * len(data):
        raise damaged(f"too small for {columns} x {rows} pixels")
    chunks = list(_chunks(data))
    # libpng sees only the pixels, so that it neither applies a gamma nor complains of a profile.
    bare = b"".join([data[:_SIGNATURE_BYTES], *(chunk for kind, chunk in chunks if kind in _PIXEL_CHUNKS)])
    bodies = {kind: chunk[8:-4] for kind, chunk in chunks}
    orientation, metadata = _metadata({kind: bytes(body) for kind, body in bodies.items()}, chunks)
    if b"acTL" in bodies:
        frames = int.from_bytes(bodies[b"acTL"][:4])
        source.check_size(rows, columns, frames + 1)
        if frames != sum(kind == b"fcTL" for kind, _ in chunks):
            raise damaged("some of its frames are missing")
        samples: Array = imagecodecs.apng_decode(bare)
        sample_count = samples.shape[-1] if samples.shape[-2:] != (rows, columns) else 1
        samples = samples.reshape(-1, rows, columns, sample_count)
    else:
        samples = imagecodecs.png_decode(bare).reshape(1, rows, columns, -1)
    if colour_type == _PALETTE and metadata.icc_profile is None:
        samples = gray_if_neutral(samples)
    return Picture.of_samples(samples, metadata).upright(orientation)


def write(file: IO[bytes], picture: Picture, suffix: str) -> set[str]:
    samples = no_data.marked_by_alpha(picture).samples()
    # The fastest setting that still packs a photograph well.
    data = imagecodecs.png_encode(
        samples, 1, strategy=imagecodecs.PNG.STRATEGY.RLE, filter=imagecodecs.PNG.FILTER.SUB
    )
    chunks = dict(_metadata_chunks(picture.metadata))
    file.write(data[:_HEADER_END])
    file.writelines(chunks.values())
    file.write(memoryview(data)[_HEADER_END:])
    return {"alpha", "valid", *chunks}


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


def _metadata(bodies: dict[bytes, bytes], chunks: list[tuple[bytes, memoryview]]) -> tuple[int, Metadata]:
    """The orientation, and all else."""
    profile = _profile(bodies.get(b"iCCP"))
    across, down, in_metres = struct.unpack(">IIB", bodies.get(b"pHYs", bytes(9)))
    per_unit = _INCHES_A_METRE if in_metres else 1
    xmp, carried = None, []
    for kind, chunk in chunks:
        if kind == b"iTXt" and chunk[8 : 8 + len(_XMP)] == _XMP:
            xmp = chunk[8 + len(_XMP) : -4].tobytes()
        elif kind in (*_COLOUR_CHUNKS, *_TEXT_CHUNKS, *_CALIBRATION_CHUNKS):
            carried.append((kind, chunk))
    orientation, exif = take_orientation(bodies.get(b"eXIf"), xmp_orientation(xmp))
    gamma = int.from_bytes(bodies.get(b"gAMA", b"")) / 1e5
    # Viewers take a picture that says nothing for sRGB, so that much is never lost.
    is_srgb = b"sRGB" in bodies or abs(gamma - 1 / 2.2) < 0.01
    named = {
        "the PNG's text": _TEXT_CHUNKS,
        "the PNG's calibration": _CALIBRATION_CHUNKS,
        "the PNG's colour space": () if is_srgb or profile else _COLOUR_CHUNKS,
    }
    names = tuple(name for name, kinds in named.items() if any(kind in kinds for kind, _ in carried))
    light: Light | None = "linear" if gamma == 1 else "srgb" if is_srgb or exif else None
    has_resolution = across and down and (in_metres or across != down)
    return orientation, Metadata(
        icc_profile=profile,
        exif=exif,
        xmp=upright_xmp(xmp),
        resolution=(across / per_unit, down / per_unit) if has_resolution else None,
        resolution_unit=2 if in_metres else 1,
        light=light_of_profile(profile) or light,
        native={"png": Native(b"".join(chunk for _, chunk in carried), names)},
        unread=("the animation's timing",) if b"acTL" in bodies else (),
    )


def _profile(chunk: bytes | None) -> bytes | None:
    if chunk is None:
        return None
    try:
        return zlib.decompressobj().decompress(chunk.partition(b"\0")[2][1:], _MOST_PROFILE_BYTES)
    except zlib.error:  # viewers, too, show the picture without it
        return None


def _metadata_chunks(metadata: Metadata) -> Iterator[tuple[str, bytes]]:
    """Each with the field that it stores."""
    if "png" in metadata.native:
        yield "png", metadata.native_content("png")
    if metadata.icc_profile:
        yield "icc_profile", _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile))
    if metadata.exif:
        yield "exif", _chunk(b"eXIf", metadata.exif)
    if metadata.xmp:
        yield "xmp", _chunk(b"iTXt", _XMP + metadata.xmp)
    counts = [round(each * _INCHES_A_METRE) for each in metadata.dpi] if metadata.dpi else None
    if counts is None and metadata.resolution and "png" in metadata.native:
        counts = [round(each) for each in metadata.resolution]
    if counts and all(0 < each < 2**31 for each in counts):
        yield "resolution", _chunk(b"pHYs", struct.pack(">IIB", *counts, metadata.dpi is not None))


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
