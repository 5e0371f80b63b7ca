"""PGM, PPM and PFM, with all their bits and in their own units, which Pillow does not keep."""

import re
from typing import IO

import numpy as np

from lprestore.core.errors import warn
from lprestore.files.pictures import no_data
from lprestore.files.pictures.metadata import Metadata, Native
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import damaged

_FIELD = rb"(?:\s|#[^\r\n]*+)++([-+.\deE]+)"
# A Windows line end after the last field would shift every pixel by one byte.
_HEADER = re.compile(rb"P(.)" + 3 * _FIELD + rb"(\r\n|\s)")
_COMMENT = re.compile(rb"#[^\r\n]*")
_MOST_HEADER_BYTES = 1 << 20


def read(source: Source) -> Picture:
    with source.path.open("rb") as file:
        header = _HEADER.match(file.read(_MOST_HEADER_BYTES))
        if header is None:
            raise damaged("its header is incomplete")
        kind, columns, rows = header[1], int(header[2]), int(header[3])
        source.check_size(rows, columns)
        file.seek(header.start(5) + 1)
        data = file.read()
    shape = rows, columns, 3 if kind in b"36F" else 1
    count = rows * columns * shape[2]
    comments = b"".join(comment + b"\n" for comment in _COMMENT.findall(header[0]))
    native = {"netpbm": Native(comments, ("the comments",))} if comments else {}
    skip = len(header[5]) - 1
    if kind in b"Ff":
        floats = _raster(source, data, np.dtype("<f4" if float(header[4]) < 0 else ">f4"), count, skip)
        return Picture.of(floats.reshape(shape)[::-1], Metadata(light="linear", native=native))
    white = int(header[4])
    if not 0 < white < 2**16:
        raise damaged(f"its highest value is {white}")
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    if kind in b"23":
        values = np.array(_COMMENT.sub(b"", data).split()[:count], dtype)
    else:
        values = _raster(source, data, dtype.newbyteorder(">"), count, skip)
    if white < 255:
        values, white = np.rint(np.minimum(values, white) * (255 / white)).astype(dtype), 255
    stated = white if white < 256**dtype.itemsize - 1 else None
    return Picture.of(values.reshape(shape), Metadata(white=stated, native=native))


def write(file: IO[bytes], picture: Picture, suffix: str) -> set[str]:
    comments = b""
    if picture.frames.dtype.kind == "f":
        samples, kept = no_data.marked_by_value(picture).samples(), "valid"
        kind, last, values = "fF"[samples.ndim - 2], -1, samples[::-1].astype("<f4")
    else:
        samples, kept = no_data.blacked_out(picture).samples(), "netpbm"
        kind, last = "56"[samples.ndim - 2], picture.metadata.white or 256**samples.itemsize - 1
        values = np.minimum(samples, last).astype(">u2" if last > 255 else "u1")
        comments = picture.metadata.native_content("netpbm") or b""
    file.write(f"P{kind}\n".encode() + comments + f"{samples.shape[1]} {samples.shape[0]}\n{last}\n".encode())
    file.write(values.tobytes())
    return {kept}


def _raster(source: Source, data: bytes, dtype: np.dtype, count: int, skip: int) -> np.ndarray:
    size = count * dtype.itemsize
    start = skip if len(data) > size else 0
    if re.match(rb"\s*P[1-7Ff]\s", data[start + size : start + size + 16]):
        warn(f"{source.path}: the pictures after the first are left out; save them as a TIFF stack")
    return np.frombuffer(data, dtype, count, start).astype(dtype.newbyteorder("="))
