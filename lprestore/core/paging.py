"""Working through arrays that are mapped from disk, without their pages piling up in memory."""

import mmap
from collections.abc import Iterator

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.intensity import finite_range

_BAND_BYTES = 1 << 24


def release(array: Array) -> None:
    """Hand a mapped array's pages back to the system. Its values stay, and any other array is left alone."""
    owner: object = array
    while isinstance(owner, np.ndarray):
        # A copy-on-write map holds its changes nowhere but in those pages.
        if getattr(owner, "mode", None) == "c":
            return
        if isinstance(owner, np.memmap) and isinstance(owner.base, mmap.mmap):
            if hasattr(mmap, "MADV_DONTNEED"):
                owner.base.madvise(mmap.MADV_DONTNEED)
            return
        owner = owner.base


def bands(array: Array, *others: Array) -> Iterator[tuple[slice, ...]]:
    """Indices that cover `array` in the order of its memory. It and `others` are released after each."""
    axis = max(range(array.ndim), key=lambda each: abs(array.strides[each]) * (array.shape[each] > 1))
    step = max(_BAND_BYTES // max(abs(array.strides[axis]), 1), 1)
    for start in range(0, array.shape[axis], step):
        yield (*[slice(None)] * axis, slice(start, start + step))
        for each in (array, *others):
            release(each)


def copy_into(target: Array, source: Array) -> None:
    """`target[...] = source`, where either may be mapped."""
    wider = max(target, source, key=lambda array: max(np.abs(array.strides) * np.subtract(array.shape, 1)))
    for band in bands(wider, target, source):
        target[band] = source[band]


def loaded(source: Array) -> Array:
    """A copy in memory, in C order and this machine's byte order."""
    copy = np.empty(source.shape, source.dtype.newbyteorder("="))
    copy_into(copy, source)
    return copy


def value_range(planes: Array) -> tuple[float, float]:
    """`finite_range` of (planes, rows, columns, channels), band by band."""
    parts = (plane[band] for plane in planes for band in bands(plane))
    ranges = [finite_range(part) for part in parts if part.dtype.kind != "f" or np.isfinite(part).any()]
    return min((low for low, _ in ranges), default=0.0), max((high for _, high in ranges), default=0.0)
