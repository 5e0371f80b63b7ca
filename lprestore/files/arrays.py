"""Named arrays from .npy, .npz and MATLAB files. Sizes are checked first, and nothing is ever unpickled."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.limits import ARRAY_BYTES, ARRAY_COUNT, check_unpacked
from lprestore.files.reading import FileName, chosen_name, damaged, first_bytes, reading, split_choice

SUFFIXES = (".npy", ".npz", ".mat")

_NPY, _ZIP, _MATLAB = b"\x93NUMPY", b"PK", b"MATLAB "


def holds_arrays(head: bytes) -> bool:
    """Do a file's first bytes mark one of these formats?"""
    is_matlab = head.startswith(_MATLAB) and head[126:128] in (b"IM", b"MI")
    return is_matlab or head.startswith(_NPY) or (head.startswith(_ZIP) and b".npy" in head)


def read_arrays(path: FileName, max_bytes: int = ARRAY_BYTES) -> dict[str, Array]:
    """Every array by name. That of a .npy file is "array"; MATLAB's cells are "name.1" and so on."""
    file = Path(path)
    with reading(path):
        head = first_bytes(file)
        if head.startswith(_NPY):
            with file.open("rb") as stream:
                return {"array": _read_npy(stream, file.stat().st_size, max_bytes)}
        if head.startswith(_ZIP):
            return _read_npz(file, max_bytes)
        if head.startswith(_MATLAB) or file.suffix.lower() == ".mat":
            from lprestore.files.matlab import read_matlab

            return read_matlab(file, head, max_bytes)
        raise InputError("this is not a .npy, .npz or .mat file")


def read_array(source: FileName, max_bytes: int = ARRAY_BYTES) -> Array:
    """The array of numbers that "FILE" or "FILE:NAME" means. Single numbers beside it are passed over."""
    path, choice = split_choice(source)
    found = {name: each for name, each in read_arrays(path, max_bytes).items() if each.dtype.kind in "biufc"}
    if choice is None:
        found = {name: array for name, array in found.items() if array.size > 1} or found
    with reading(path):
        return choose(found, choice, path, "array")


def choose(found: Mapping[str, Array], choice: str | None, path: Path, noun: str) -> Array:
    """The only entry, or the one with that name or at that place, counted from 1."""
    if not found:
        raise InputError(f"the file holds no {noun} of real numbers")
    return found[chosen_name({name: array.shape for name, array in found.items()}, choice, path, noun)]


def npy_header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Shape, Fortran order and type. The stream, of `size` bytes, is left where the values begin."""
    old = np.lib.format.read_magic(stream) == (1, 0)
    header = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)
    if header[2].hasobject:
        raise InputError("it holds pickled objects, which are never loaded; save plain arrays of numbers")
    if min(header[0], default=0) < 0 or stream.tell() > size:
        raise damaged("its header is wrong")
    return header


def _read_npy(stream: IO[bytes], size: int, max_bytes: int) -> Array:
    shape, _, dtype = npy_header(stream, size)
    claimed = math.prod(shape) * dtype.itemsize
    check_unpacked(claimed, claimed, max_bytes)
    if claimed > size - stream.tell():
        raise damaged(f"an array of shape {shape} needs more bytes than there are")
    stream.seek(0)
    array = np.lib.format.read_array(stream, allow_pickle=False)
    return array.astype(dtype.newbyteorder("="), copy=False)


def _read_npz(path: Path, max_bytes: int) -> dict[str, Array]:
    import zipfile

    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if len(members) > ARRAY_COUNT:
            raise InputError(f"it holds {len(members):,} arrays, past the limit of {ARRAY_COUNT:,}")
        # zipfile never yields more than a member's stated size, so the stated sizes can be trusted.
        check_unpacked(sum(member.file_size for member in members), path.stat().st_size, max_bytes)
        found = {}
        for member in members:
            with archive.open(member) as stream:
                found[member.filename.removesuffix(".npy")] = _read_npy(stream, member.file_size, max_bytes)
        return found
