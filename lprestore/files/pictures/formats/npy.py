"""NumPy's .npy. It names no axes: a last axis of up to 4 holds channels, and leading axes count planes."""

import math
from typing import IO

import numpy as np

from lprestore.core.errors import InputError
from lprestore.files import scratch
from lprestore.files.arrays import npy_header
from lprestore.files.pictures import layout, no_data
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import damaged


def read(source: Source) -> Picture:
    path = source.path
    with path.open("rb") as file:
        shape, _, dtype = npy_header(file, path.stat().st_size)
        stored = path.stat().st_size - file.tell()
    if len(shape) < 2:
        raise InputError(f"an array of shape {shape} is no picture; it needs rows and columns")
    channels = shape[-1] if len(shape) > 2 and shape[-1] <= 4 else None
    *stack, rows, columns = shape if channels is None else shape[:-1]
    source.check_size(rows, columns, math.prod(stack) * (channels != 0))
    if math.prod(shape) * dtype.itemsize > stored:
        raise damaged(f"an array of shape {shape} needs more bytes than there are")
    array = np.asarray(np.load(path, mmap_mode="r" if scratch.is_large(shape, dtype) else None))
    colour = channels in (1, 3) or _is_rgba(channels, dtype)
    axes = "Q" * len(stack) + ("YX" if channels is None else "YXS")
    return Picture.of_samples(*layout.from_axes(array, axes, colour, Metadata()))


def write(file: IO[bytes], picture: Picture, suffix: str) -> set[str]:
    dtype, kept = picture.frames.dtype, set()
    if picture.alpha is None or _is_rgba(picture.frames.shape[3] + 1, dtype):
        kept.add("alpha")
    else:
        picture = no_data.without_alpha(picture)
    if dtype.kind == "f":
        picture = no_data.marked_by_value(picture)
        kept.add("valid")
    elif picture.alpha is not None:
        picture = no_data.marked_by_alpha(picture)
        kept.add("valid")
    else:
        picture = no_data.blacked_out(picture)
    header = {"descr": dtype.str, "fortran_order": False, "shape": layout.to_axes(picture)[1]}
    np.lib.format.write_array_header_1_0(file, header)
    layout.write_raw(file, picture)
    return kept


def _is_rgba(channels: int | None, dtype: np.dtype) -> bool:
    """Four channels of measurements are all restored; only 8-bit ones are taken for colour and alpha."""
    return channels == 4 and dtype == np.uint8
