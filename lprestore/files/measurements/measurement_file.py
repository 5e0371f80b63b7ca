"""The measurement file: a versioned .npz of plain arrays, which docs/sensing.md describes.

Version 2 names its domain, and stores that operator's fields. Version 1 is the same for blocks alone, without
the name, and is still what blocks are written as.
"""

from collections.abc import Mapping
from dataclasses import fields
from io import BytesIO
from typing import Any, get_type_hints

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.limits import MAX_PIXELS, check_pixels
from lprestore.files.output import write_bytes
from lprestore.files.reading import FileName
from lprestore.operators import DOMAINS
from lprestore.operators.sampling.base import SamplingOperator, Size, operator_named
from lprestore.sensing.measurements import Measurements

FORMAT = "lprestore-measurements"
VERSION = 2

_VERSION_1_DOMAIN = "blocks"
_ENTRIES = ("version", "values", "shape", "dtype", "scale", "noise")
_TYPES = {np.dtype(code).name: np.dtype(code) for code in "?bBhHiIqQefdgFD"}


def write_measurements(path: FileName, measurements: Measurements) -> None:
    operator, domain = measurements.operator, measurements.domain
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "version": 1,
        "values": measurements.values,
        **{name: getattr(operator, name) for name in _stored_fields(type(operator))},
        "shape": measurements.shape,
        "dtype": measurements.dtype.name,
        "scale": measurements.scale,
        "noise": measurements.noise,
    }
    if domain != _VERSION_1_DOMAIN:
        arrays |= {"version": VERSION, "domain": domain, "non_negative": measurements.non_negative}
    packed = BytesIO()
    np.savez(packed, **arrays)
    write_bytes(path, packed.getvalue())


def holds_measurements(arrays: Mapping[str, Array]) -> bool:
    return "format" in arrays and _text(arrays, "format") == FORMAT


def measurements_in(arrays: Mapping[str, Array], max_pixels: int = MAX_PIXELS) -> Measurements:
    """From the arrays of a file that `holds_measurements`."""
    kind = operator_named(_domain(arrays))
    own = _stored_fields(kind)
    if missing := [name for name in (*_ENTRIES, *own) if name not in arrays]:
        raise InputError(f"the measurement file lacks {', '.join(missing)}; write it again")
    if (dtype := _TYPES.get(_text(arrays, "dtype"))) is None:
        raise InputError("its dtype must name a type of numbers, such as uint8 or float32")
    shape = _whole_numbers(arrays, "shape", 2, 3)
    check_pixels(shape[0], shape[1], 1, max_pixels)
    operator = kind(size=(shape[0], shape[1]), **{name: _field(arrays, name, own[name]) for name in own})
    values, scale, noise = arrays["values"], _numbers(arrays, "scale", 1)[0], _numbers(arrays, "noise", 1)[0]
    non_negative = "non_negative" in arrays and _field(arrays, "non_negative", bool)
    return Measurements(operator, values, shape, dtype, scale, noise, non_negative)


def _domain(arrays: Mapping[str, Array]) -> str:
    """A later version may have other entries, so it is named before any is missed."""
    version = _whole_numbers(arrays, "version", 1)[0] if "version" in arrays else 1
    if version > VERSION:
        raise InputError(
            f"its format is version {version}, and this lprestore reads up to {VERSION}; upgrade"
        )
    if version == 1:
        return _VERSION_1_DOMAIN
    if "domain" not in arrays:
        raise InputError("the measurement file lacks domain; write it again")
    if (domain := _text(arrays, "domain")) not in DOMAINS:
        raise InputError(
            f"its domain is {domain[:40]!r}, and this lprestore knows {', '.join(DOMAINS)}; upgrade"
        )
    return domain


def _stored_fields(kind: type[SamplingOperator]) -> dict[str, object]:
    """Each with its type."""
    types = get_type_hints(kind)
    return {field.name: types[field.name] for field in fields(kind) if field.name != "size"}


def _field(arrays: Mapping[str, Array], name: str, kind: object) -> Any:
    if kind == Size:
        return _whole_numbers(arrays, name, 2)
    if kind is bool:
        if arrays[name].size != 1 or arrays[name].dtype.kind not in "biu":
            raise InputError(f"its {name} must be true or false")
        return bool(arrays[name].item())
    return arrays[name]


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
