"""Checking a MATLAB 5 file's structure before SciPy reads it.

SciPy believes every size and type that it meets: a few wrong bytes make it allocate gigabytes, or crash.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator

from lprestore.core.errors import InputError
from lprestore.files.limits import CONFIG_DEPTH
from lprestore.files.reading import damaged

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = (*range(1, 8), 9, 12, 13, 16, 17, 18)
_CELL, _STRUCTURE, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800


def check_structure(data: memoryview, order: str, spend: Callable[[int], None]) -> None:
    """`spend` hears of each size before anything of that size is made."""
    for kind, body in _elements(data[_HEADER_BYTES:], order, padded=False):
        if kind != _COMPRESSED:
            spend(len(body))
            _check_matrix(body, order, spend, 0)
            continue
        _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body[: 1 << 14], 8))
        spend(size)
        unpacked = memoryview(zlib.decompressobj().decompress(body, 8 + size))
        _check_matrix(unpacked[8:], order, spend, 0)


def _elements(data: memoryview, order: str, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        # Up to four bytes are stored inside the tag.
        first, kind, size = (start + 4, kind & 0xFFFF, kind >> 16) if kind >> 16 else (start + 8, kind, size)
        if first + size > len(data) or (first == start + 4 and size > 4):
            raise damaged("a variable runs past its end")
        yield kind, data[first : first + size]
        start = first + size + (-(first + size) % 8 if padded else 0)


def _check_matrix(body: memoryview, order: str, spend: Callable[[int], None], depth: int) -> None:
    if depth > 2 * CONFIG_DEPTH:
        raise InputError(f"it is past the limit of arrays nested {CONFIG_DEPTH} deep")
    if not body:
        return
    parts = list(_elements(body, order))
    values = [part for kind, part in parts if kind in _VALUE_TYPES]
    children = [part for kind, part in parts[len(values) :] if kind == _MATRIX]
    if len(values) < 3 or len(values) + len(children) != len(parts) or len(values[0]) != 8:
        raise damaged("a variable has parts of no known kind")
    (flags,) = struct.unpack_from(f"{order}I", values[0])
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else struct.unpack(f"{order}{len(values[1]) // 4}i", values[1])
    count = math.prod(shape)
    if min(shape, default=0) < 0:
        raise damaged("a variable has a negative size")
    if kind <= _TEXT:
        spend(8 * count)
    if kind in (_STRUCTURE, _OBJECT):
        (name_length,) = struct.unpack_from(f"{order}i", values[-2])
        expected = 2 + (kind == _OBJECT), count * (len(values[-1]) // max(name_length, 1))
    elif kind in (_CELL, _FUNCTION, _OPAQUE):
        expected = 0, count if kind == _CELL else 1
    else:
        expected = (3 if kind == _SPARSE else 1) + bool(flags & _IS_COMPLEX), 0
    if (len(values) - 3, len(children)) != expected:
        raise damaged("a variable has fewer or more parts than it claims")
    for child in children:
        _check_matrix(child, order, spend, depth + 1)
