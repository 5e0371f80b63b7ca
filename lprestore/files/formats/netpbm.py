"""PGM, PPM and PFM, with all their bits and in their own units, which Pillow does not keep."""

import re
from pathlib import Path

import numpy as np

from lprestore.files.limits import check_pixels
from lprestore.files.picture import Metadata, Picture
from lprestore.files.reading import damaged

_FIELD = rb"(?:\s|#[^\r\n]*+)++([-+.\deE]+)"
_HEADER = re.compile(rb"P(.)" + 3 * _FIELD + rb"\s")


def read(path: Path, max_pixels: int) -> Picture:
    data = path.read_bytes()
    header = _HEADER.match(data)
    if header is None:
        raise damaged("its header is incomplete")
    kind, columns, rows = header[1], int(header[2]), int(header[3])
    check_pixels(rows, columns, 1, max_pixels)
    shape = rows, columns, 3 if kind in b"36F" else 1
    count = rows * columns * shape[2]
    if kind in b"Ff":
        floats = np.frombuffer(data, "<f4" if float(header[4]) < 0 else ">f4", count, header.end())
        return Picture.of(floats.reshape(shape)[::-1].astype(np.float32))
    white = int(header[4])
    if not 0 < white < 2**16:
        raise damaged(f"its highest value is {white}")
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    if kind in b"23":
        values = np.array(re.sub(rb"#[^\r\n]*", b"", data[header.end() :]).split()[:count], dtype)
    else:
        values = np.frombuffer(data, dtype.newbyteorder(">"), count, header.end()).astype(dtype)
    if white < 255:
        return Picture.of(np.rint(np.minimum(values, white) * (255 / white)).astype(dtype).reshape(shape))
    return Picture.of(
        values.reshape(shape), Metadata(white=white if white < 256**dtype.itemsize - 1 else None)
    )


def write(path: Path, picture: Picture, name: str) -> None:
    samples = picture.samples()
    if samples.dtype.kind == "f":
        kind, last, values = "fF"[samples.ndim - 2], -1, samples[::-1].astype("<f4")
    else:
        kind, last = "56"[samples.ndim - 2], picture.metadata.white or 256**samples.itemsize - 1
        values = np.minimum(samples, last).astype(">u2" if last > 255 else "u1")
    with path.open("wb") as file:
        file.write(f"P{kind}\n{samples.shape[1]} {samples.shape[0]}\n{last}\n".encode())
        file.write(values.tobytes())
