"""Room for pictures that are too large to hold in memory."""

import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.arrays import Array, Mask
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


def converted(samples: Array, convert: Callable[..., Array], *others: Array) -> Array:
    """`convert` applied pixel by pixel to (planes, rows, columns, samples), one band at a time.

    It is also given the same band of each of the `others`.
    """
    sources = (samples, *others)
    example = convert(*(source[0, :1, :1] for source in sources))
    result = blank((*samples.shape[:3], example.shape[2]), example.dtype)
    for plane, target in enumerate(result):
        for band in bands(samples[plane, ..., 0], target, *others):
            target[band] = convert(*(source[plane][band] for source in sources))
    return result


def anywhere(samples: Array, test: Callable[[Array], Mask]) -> bool:
    return any(test(plane[band]).any() for plane in samples for band in bands(plane[..., 0]))


def where(samples: Array, test: Callable[[Array], Mask]) -> Mask | None:
    """The values that pass a test. None, which takes no room, if there are none."""
    return converted(samples, test) if anywhere(samples, test) else None


def union(*masks: Mask | None) -> Mask | None:
    given = [mask for mask in masks if mask is not None]
    if len(given) < 2:
        return given[0] if given else None
    return converted(given[0], lambda *parts: np.logical_or.reduce(parts), *given[1:])


def thinned(samples: Array) -> Array:
    """Evenly spread pixels of (planes, rows, columns, samples), enough for a median."""
    steps = (-(-length // most) for length, most in zip(samples.shape, (8, 512, 512), strict=False))
    return samples[tuple(slice(None, None, step) for step in steps)]
