"""What instruments and their software save: lists of measurements, stacks of patterns, complex arrays."""

import math
import re
from io import BytesIO
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.core.intensity import scale_of
from lprestore.files import arrays
from lprestore.files.limits import ARRAY_BYTES, TABLE_BYTES, check_pixels, check_unpacked
from lprestore.files.measurements.cfl import names_cfl, read_cfl
from lprestore.files.output import write_bytes
from lprestore.files.pictures import picture_io
from lprestore.files.reading import FileName, first_bytes, read_text, reading, split_choice
from lprestore.files.tables import parse_number_table

_BART_MAP_SETS = 4
_COMMA_BETWEEN_DIGITS = re.compile(r"^[ \t]*[+-]?\d+(,\d+(?:[eE][+-]?\d+)?)[ \t]*$", re.MULTILINE)


def holds_arrays(name: FileName) -> bool:
    path = split_choice(name)[0]
    with reading(path):
        return arrays.holds_arrays(first_bytes(path)) or path.suffix.lower() in arrays.SUFFIXES


def read_values(name: FileName) -> Array:
    """An array, or a text table less any first or last column that only counts or times its rows."""
    if holds_arrays(name):
        return arrays.read_array(name)
    with reading(name):
        text = read_text(Path(name), TABLE_BYTES)
        commas = _COMMA_BETWEEN_DIGITS.findall(text)
        # As a second column, these would begin with a zero now and then, and have no exponent.
        if any(re.match(r",0\d|.*[eE]", each) for each in commas):
            text = _COMMA_BETWEEN_DIGITS.sub(lambda line: line[0].replace(",", "."), text)
        table = parse_number_table(text)
        if len(table) > 4 and table.shape[1] in (2, 4):
            for column in (0, -1):
                if _is_counting(table[:, column]):
                    return np.delete(table, column, axis=1)
        if commas and table.shape[1] == 2:
            raise InputError("this may be two columns, or one with decimal commas; write decimal points")
        return table


def read_patterns(name: FileName, max_pixels: int) -> Array:
    """A matrix, or a stack of pictures as (patterns, rows, columns) in which white is 1."""
    path = split_choice(name)[0]
    if path.is_dir():
        return _as_shares(_read_folder(path, max_pixels))
    with reading(path):
        is_picture = not holds_arrays(name) and picture_io.holds_picture(first_bytes(path))
    if not is_picture:
        return read_values(name)
    stack = _gray(picture_io.read_picture(name, max_pixels).frames)
    return _as_shares(stack[0] if len(stack) == 1 else stack)


def check_kspace_size(name: FileName, max_pixels: int) -> None:
    """Refuse a complex .npy by its header, if it is too large whichever of its shorter axes is the coils."""
    with reading(path := split_choice(name)[0]), path.open("rb") as stream:
        if first_bytes(path).startswith(np.lib.format.MAGIC_PREFIX):
            shape, _, dtype = arrays.npy_header(stream, path.stat().st_size)
            *planes, _, columns, rows = sorted((1, 1, 1, *shape))
            if dtype.kind == "c":
                check_pixels(rows, columns, math.prod(planes), max_pixels)


def read_complex(name: FileName) -> Array:
    """A .cfl with BART's axes, or an array. Of several, the only complex one is meant."""
    if names_cfl(name):
        return read_cfl(name)
    path, choice = split_choice(name)
    if choice is not None:
        return arrays.read_array(name)
    found = {key: each for key, each in arrays.read_arrays(path).items() if each.dtype.kind == "c"}
    with reading(path):
        return arrays.choose(found, None, path, "array") if found else arrays.read_array(name)


def read_if_complex(name: FileName) -> Array | None:
    """A complex picture, without any axes of length 1; None if the file holds none."""
    if not names_cfl(name):
        path = split_choice(name)[0]
        held = arrays.read_arrays(path) if holds_arrays(name) else {}
        if all(each.dtype.kind != "c" for each in held.values()):
            return None
    return np.atleast_2d(read_complex(name).squeeze())


def write_complex(path: FileName, array: Array) -> None:
    """As .npy."""
    packed = BytesIO()
    np.save(packed, array)
    write_bytes(path, packed.getvalue())


def read_sensitivities(name: FileName) -> Array:
    maps = read_complex(name)
    if names_cfl(name) and maps.shape[_BART_MAP_SETS] > 1:
        warn(f"{name}: holds {maps.shape[_BART_MAP_SETS]} sets of sensitivities, of which the first is used")
        return maps.take([0], _BART_MAP_SETS)
    return maps


def _is_counting(column: Array) -> bool:
    gaps = np.diff(column)
    return bool(gaps.min() > 0 and gaps.max() < 2 * gaps.min())


def _read_folder(folder: Path, max_pixels: int) -> Array:
    """In the order of their names, with numbers by value, so that 2.png comes before 10.png."""
    paths = [path for path in folder.iterdir() if picture_io.is_picture_name(path) and path.name[0] != "."]
    if not paths:
        raise InputError(f"{folder}: the folder holds no pictures")
    paths.sort(key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(20), path.name.lower()))
    stacks: list[Array] = []
    for path in paths:
        stacks.append(_gray(picture_io.read_picture(path, max_pixels).frames))
        with reading(path):
            check_unpacked(stacks[0].nbytes * len(paths), ARRAY_BYTES, ARRAY_BYTES)
            if (stacks[-1].shape[1:], stacks[-1].dtype) != (stacks[0].shape[1:], stacks[0].dtype):
                raise InputError(f"differs in size or type from {paths[0].name}; all patterns must be alike")
    return np.concatenate(stacks)


def _gray(frames: Array) -> Array:
    return np.asarray(frames.max(axis=3))


def _as_shares(stack: Array) -> Array:
    is_scaled = stack.dtype.kind == "u" and stack.max() > 1
    return stack.astype(np.float32) / np.float32(scale_of(stack) if is_scaled else 1)
