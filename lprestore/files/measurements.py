"""The measurement file: a versioned .npz of plain arrays, which docs/sensing.md describes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.arrays import read_arrays
from lprestore.files.limits import MAX_PIXELS, check_pixels
from lprestore.files.output import atomic_path
from lprestore.files.reading import FileName, reading
from lprestore.sensing.measurements import Measurements

FORMAT = "lprestore-measurements"
VERSION = 1

_ENTRIES = ("version", "values", "matrix", "block", "shape", "dtype", "scale", "noise")
_TYPES = {np.dtype(code).name: np.dtype(code) for code in "?bBhHiIqQefdg"}


def write_measurements(path: FileName, measurements: Measurements) -> None:
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "values": measurements.values,
        "matrix": measurements.matrix,
        "block": measurements.block,
        "shape": measurements.shape,
        "dtype": measurements.dtype.name,
        "scale": measurements.scale,
        "noise": measurements.noise,
    }
    # Given a name, `savez` would add a suffix to it.
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def read_measurements(path: FileName, max_pixels: int = MAX_PIXELS) -> Measurements:
    arrays = read_arrays(path)
    with reading(path):
        if "format" not in arrays or _text(arrays, "format") != FORMAT:
            raise InputError(
                "this is no measurement file from cs-sample; for bare measurements, give --matrix and --shape"
            )
        # A later version may have other entries, so it is named before any is missed.
        if "version" in arrays and (version := _whole_numbers(arrays, "version", 1)[0]) != VERSION:
            raise InputError(
                f"its format is version {version}, and this lprestore reads version {VERSION}; upgrade"
            )
        if missing := [name for name in _ENTRIES if name not in arrays]:
            raise InputError(f"the measurement file lacks {', '.join(missing)}; write it again")
        if (dtype := _TYPES.get(_text(arrays, "dtype"))) is None:
            raise InputError("its dtype must name a type of real numbers, such as uint8 or float32")
        shape = _whole_numbers(arrays, "shape", 2, 3)
        check_pixels(shape[0], shape[1], 1, max_pixels)
        rows, columns = _whole_numbers(arrays, "block", 2)
        return Measurements(
            values=arrays["values"],
            matrix=arrays["matrix"],
            block=(rows, columns),
            shape=shape,
            dtype=dtype,
            scale=_numbers(arrays, "scale", 1)[0],
            noise=_numbers(arrays, "noise", 1)[0],
        )


def _text(arrays: Mapping[str, Array], name: str) -> str:
    array = arrays[name]
    return str(array.astype(str).item()) if array.size == 1 and array.dtype.kind in "SU" else ""


def _numbers(arrays: Mapping[str, Array], name: str, *counts: int) -> list[float]:
    array = arrays[name]
    if array.dtype.kind not in "iuf" or array.size not in counts:
        raise InputError(
            f"its {name} must be {' or '.join(map(str, counts))} number(s), "
            f"not {array.size:,} of {array.dtype}"
        )
    return [float(number) for number in array.flat]


def _whole_numbers(arrays: Mapping[str, Array], name: str, *counts: int) -> tuple[int, ...]:
    numbers = _numbers(arrays, name, *counts)
    if not all(number.is_integer() and 1 <= number < 2**53 for number in numbers):
        raise InputError(f"its {name} must be whole and positive, not {', '.join(f'{n:g}' for n in numbers)}")
    return tuple(map(int, numbers))
