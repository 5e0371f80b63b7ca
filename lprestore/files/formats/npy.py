"""NumPy's .npy. It names no axes: a last axis of up to 4 holds channels, and leading axes count planes."""

import math
from pathlib import Path

import numpy as np

from lprestore.core.errors import InputError
from lprestore.files import layout, scratch
from lprestore.files.arrays import npy_header
from lprestore.files.limits import check_pixels
from lprestore.files.picture import Metadata, Picture
from lprestore.files.reading import damaged


def read(path: Path, max_pixels: int) -> Picture:
    with path.open("rb") as file:
        shape, _, dtype = npy_header(file, path.stat().st_size)
        stored = path.stat().st_size - file.tell()
    if len(shape) < 2:
        raise InputError(f"an array of shape {shape} is no picture; it needs rows and columns")
    channels = shape[-1] if len(shape) > 2 and shape[-1] <= 4 else None
    *stack, rows, columns = shape if channels is None else shape[:-1]
    check_pixels(rows, columns, math.prod(stack), max_pixels)
    if math.prod(shape) * dtype.itemsize > stored:
        raise damaged(f"an array of shape {shape} needs more bytes than there are")
    array = np.asarray(np.load(path, mmap_mode="r" if scratch.is_large(shape, dtype) else None))
    # Four channels of measurements are all restored; only 8-bit ones are taken for RGBA.
    colour = channels in (1, 3) or (channels == 4 and dtype == np.uint8)
    axes = "Q" * len(stack) + ("YX" if channels is None else "YXS")
    return Picture.of_samples(*layout.from_axes(array, axes, colour, Metadata()))


def write(path: Path, picture: Picture, name: str) -> None:
    header = {"descr": picture.frames.dtype.str, "fortran_order": False, "shape": layout.to_axes(picture)[1]}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        layout.write_raw(file, picture)
