"""BART's arrays: complex64 values in a .cfl, the first index fastest, and their dimensions in a .hdr."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.limits import ARRAY_BYTES, CONFIG_BYTES, check_pixels, check_unpacked, in_units
from lprestore.files.output import atomic_path
from lprestore.files.reading import FileName, read_text, reading

_DIMENSIONS = 16
_TYPE = np.dtype("<c8")
_SIDES = re.compile(r"^#\s*Dimensions[ \t]*\n\s*((?:\d{1,18}[ \t]*)++)$", re.MULTILINE)


def is_cfl_name(path: FileName) -> bool:
    return Path(path).suffix.lower() in (".cfl", ".hdr")


def names_cfl(path: FileName) -> bool:
    """As an input: either file of the pair or, as BART takes it, their common stem."""
    return is_cfl_name(path) or (not Path(path).exists() and Path(f"{path}.cfl").is_file())


def cfl_pair(path: FileName) -> tuple[Path, Path]:
    """The values' file and the header's."""
    file = Path(path) if is_cfl_name(path) else Path(f"{path}.cfl")
    values, header = (".CFL", ".HDR") if file.suffix.isupper() else (".cfl", ".hdr")
    return file.with_suffix(values), file.with_suffix(header)


def read_cfl(path: FileName, max_pixels: int = ARRAY_BYTES) -> Array:
    """With BART's 16 axes: three of space, the coils, the sets of sensitivities, and others."""
    values, header = cfl_pair(path)
    with reading(values):
        stored = values.stat().st_size
        if not header.exists():
            raise InputError(f"its header {header} is missing; keep the two files together")
    with reading(header):
        found = _SIDES.search(read_text(header, CONFIG_BYTES))
        shape = [int(side) for side in found[1].split()] if found else []
        if not shape or 0 in shape or math.prod(shape[_DIMENSIONS:]) > 1:
            raise InputError("this is no BART header, with '# Dimensions' above a line of up to 16 sides")
    with reading(values):
        if (claimed := math.prod(shape) * _TYPE.itemsize) != stored:
            sides = " x ".join(str(side) for side in shape if side > 1)
            cause = "is cut short" if stored < claimed else "is too long"
            raise InputError(
                f"it holds {stored:,} bytes, but {header.name} claims {sides} values ({in_units(claimed)}); "
                f"the file {cause} or the header is wrong, so copy both again"
            )
        check_unpacked(claimed, stored, ARRAY_BYTES)
        shape = (shape + [1] * _DIMENSIONS)[:_DIMENSIONS]
        *planes, columns, rows = sorted(shape[:3] + shape[4:])
        check_pixels(rows, columns, math.prod(planes), max_pixels)
        return np.fromfile(values, _TYPE).reshape(shape, order="F")


def write_cfl(path: FileName, array: Array, dimensions: Sequence[int]) -> None:
    """`dimensions` gives each axis of `array` its place among BART's."""
    padded = array.reshape(array.shape + (1,) * (_DIMENSIONS - array.ndim))
    placed = np.moveaxis(padded, range(array.ndim), dimensions)
    values, header = cfl_pair(path)
    with atomic_path(header) as new_header, atomic_path(values) as new_values:
        new_header.write_bytes(f"# Dimensions\n{' '.join(map(str, placed.shape))}\n".encode())
        new_values.write_bytes(placed.astype(_TYPE).tobytes("F"))
