"""Room for pictures that are too large to hold in memory."""

import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.core.paging import bands
from lprestore.files.limits import in_units

LARGE_BYTES = 1 << 26


def is_large(shape: tuple[int, ...], dtype: DTypeLike) -> bool:
    return math.prod(shape) * np.dtype(dtype).itemsize > LARGE_BYTES


def blank(shape: tuple[int, ...], dtype: DTypeLike, folder: Path | None = None) -> Array:
    """Zeros. A large array lies in a nameless file, in `folder` or else the system's temporary one."""
    if not is_large(shape, dtype):
        return np.zeros(shape, dtype)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            # Claimed now, since a disk that fills up under a map kills the process.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            return np.asarray(np.memmap(file, dtype, "r+", shape=shape))
    except OSError as error:
        place = folder or f"{tempfile.gettempdir()} (TMPDIR)"
        raise InputError(
            f"{in_units(size)} of working space is needed in {place}: {error.strerror}"
        ) from None


def converted(samples: Array, convert: Callable[[Array], Array]) -> Array:
    """`convert` applied pixel by pixel to (planes, rows, columns, samples), one band at a time."""
    example = convert(samples[0, :1, :1])
    result = blank((*samples.shape[:3], example.shape[2]), example.dtype)
    for source, target in zip(samples, result, strict=True):
        for band in bands(source[..., 0], target):
            target[band] = convert(source[band])
    return result
