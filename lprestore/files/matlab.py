"""MATLAB files. Cells and structures become "name.1" and "name.field", and sparse arrays dense."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.limits import ARRAY_COUNT, CONFIG_DEPTH, check_unpacked
from lprestore.files.matlab_structure import check_structure
from lprestore.files.reading import damaged, missing_extra


def read_matlab(path: Path, head: bytes, max_bytes: int) -> dict[str, Array]:
    budget = _Budget(path.stat().st_size, max_bytes)
    return dict(
        _version_7_3(path, budget) if head.startswith(b"MATLAB 7.3") else _version_5(path, head, budget)
    )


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
            check_structure(
                memoryview(path.read_bytes()), "<" if head[126:128] == b"IM" else ">", budget.spend
            )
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
    try:
        import h5py
    except ImportError:
        raise missing_extra("MATLAB 7.3", "matlab") from None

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
