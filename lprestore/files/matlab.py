"""MATLAB files. Cells and structures become "name.1" and "name.field", and sparse arrays dense."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.limits import ARRAY_COUNT, CONFIG_DEPTH, check_unpacked
from lprestore.files.reading import damaged, library

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = (*range(1, 8), 9, 12, 13, 16, 17, 18)
_CELL, _STRUCTURE, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800


def read_matlab(path: Path, head: bytes, max_bytes: int) -> dict[str, Array]:
    budget = _Budget(path.stat().st_size, max_bytes)
    is_hdf5 = head.startswith(b"MATLAB 7.3")
    return dict(_version_7_3(path, budget) if is_hdf5 else _version_5(path, head, budget))


class _Budget:
    """Counts what the file unpacks to, before it is unpacked."""

    def __init__(self, packed: int, max_bytes: int) -> None:
        self._packed, self.max_bytes = packed, max_bytes
        self._bytes = self._entries = 0

    def spend(self, size: int) -> None:
        self._bytes += size
        check_unpacked(self._bytes, self._packed, self.max_bytes)

    def enter(self, name: str) -> None:
        self._entries += 1
        if self._entries > ARRAY_COUNT or name.count(".") > CONFIG_DEPTH:
            raise InputError(f"it is past the limit of {ARRAY_COUNT:,} arrays, nested {CONFIG_DEPTH} deep")


def _version_5(path: Path, head: bytes, budget: _Budget) -> Iterator[tuple[str, Array]]:
    from scipy.io import loadmat, whosmat

    size = path.stat().st_size
    with path.open("rb") as file:
        if head[126:128] in (b"IM", b"MI"):
            check_unpacked(size, size, budget.max_bytes)
            byte_order = "<" if head[126:128] == b"IM" else ">"
            _check_structure(memoryview(path.read_bytes()), byte_order, budget.spend)
        elif 0 in head[:4]:  # version 4 has no signature, but begins with a small number
            if sum(math.prod(shape) for _, shape, kind in whosmat(file) if kind != "sparse") > size:
                raise damaged("a variable runs past its end")
        else:
            raise InputError("this is not a binary MATLAB file; save it with -v7, or as a .txt table")
        variables = loadmat(file)
    for name, value in variables.items():
        if not name.startswith("__"):
            yield from _flattened(name, value, budget)


def _flattened(name: str, value: Any, budget: _Budget) -> Iterator[tuple[str, Array]]:
    budget.enter(name)
    if hasattr(value, "toarray"):
        budget.spend(math.prod(value.shape) * value.dtype.itemsize)
        if value.format == "csc":  # SciPy follows its indices unchecked
            value.check_format()
            if (np.diff(value.indptr) < 0).any():
                raise damaged("a sparse array's index is wrong")
        yield name, value.toarray()
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.names:
        for number, record in enumerate(value.ravel("F"), 1):
            prefix = name if value.size == 1 else f"{name}.{number}"
            for field in value.dtype.names:
                yield from _flattened(f"{prefix}.{field}", record[field], budget)
    elif not value.dtype.hasobject:
        yield name, value.astype(value.dtype.newbyteorder("="), copy=False)
    elif value.size and all(_is_one_text(cell) for cell in value.flat):
        yield name, np.array([cell.item() for cell in value.flat]).reshape(value.shape)
    else:
        for number, cell in enumerate(value.ravel("F"), 1):
            yield from _flattened(f"{name}.{number}", cell, budget)


def _is_one_text(cell: object) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype.kind == "U" and cell.size == 1


def _version_7_3(path: Path, budget: _Budget) -> Iterator[tuple[str, Array]]:
    h5py = library("h5py", "MATLAB 7.3", "matlab")

    def members(prefix: str, group: Any) -> Iterator[tuple[str, Array]]:
        for key in group:
            # Links and external storage could lead to other files.
            if not key.startswith("#") and isinstance(group.get(key, getlink=True), h5py.HardLink):
                yield from visit(prefix + key, group[key])

    def visit(name: str, node: Any) -> Iterator[tuple[str, Array]]:
        budget.enter(name)
        if "MATLAB_sparse" in node.attrs:
            yield name, _dense(node, budget)
        elif isinstance(node, h5py.Group):
            yield from members(f"{name}.", node)
        elif h5py.check_ref_dtype(node.dtype):
            cells = [node.file[reference] for reference in _values(node, budget).flat]
            if cells and all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells):
                yield name, np.array([_text(_values(cell, budget)) for cell in cells]).reshape(node.shape).T
            else:
                for number, cell in enumerate(cells, 1):
                    yield from visit(f"{name}.{number}", cell)
        elif node.attrs.get("MATLAB_class") == b"char":
            yield name, np.array([_text(row) for row in _values(node, budget).T])
        elif "MATLAB_empty" not in node.attrs:
            yield name, _values(node, budget).T  # MATLAB stores columns first

    with h5py.File(path, "r") as file:
        yield from members("", file)


def _values(dataset: Any, budget: _Budget) -> Array:
    if dataset.external or dataset.is_virtual:
        raise InputError("it keeps its values in other files; save them into one")
    budget.spend(dataset.size * dataset.dtype.itemsize)
    values = np.asarray(dataset[()])
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values


def _text(codes: Array) -> str:
    return codes.astype("<u2").tobytes().decode("utf-16-le", "replace")


def _dense(group: Any, budget: _Budget) -> Array:
    starts = _values(group["jc"], budget).astype(np.int64)
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
    budget.spend(8 * math.prod(shape))
    dense = np.zeros(shape)
    if "data" in group:
        if starts[-1] != group["data"].size or (np.diff(starts) < 0).any() or starts[0]:
            raise damaged("a sparse array's index is wrong")
        columns = np.repeat(np.arange(shape[1]), np.diff(starts))
        dense[_values(group["ir"], budget), columns] = _values(group["data"], budget)
    return dense


def _check_structure(data: memoryview, order: str, spend: Callable[[int], None]) -> None:
    """SciPy believes every size in a version 5 file and may crash. `spend` is told each size first."""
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
