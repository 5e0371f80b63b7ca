"""How Python hands arguments to machine code: in a row of eight-byte slots, with tuples spread out.

An array's slot holds the address of its Python object, from which the code reads data, shape and strides.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

_C_ORDER, _FORTRAN_ORDER, _ALIGNED, _WRITEABLE = 0x1, 0x2, 0x100, 0x400
_TYPED_FLAGS = _C_ORDER | _FORTRAN_ORDER | _ALIGNED | _WRITEABLE
# By NumPy's letter for a kind of number, the `struct` format of its slot.
SLOT_FORMATS = {"b": "?7x", "i": "q", "u": "Q", "f": "d"}


class Address:
    """An argument that compiled code sees as an integer, which is worked out only when it is needed."""

    def __index__(self) -> int:
        raise NotImplementedError


def spread(arguments: tuple[Any, ...], slots: list[Any]) -> tuple[Hashable, ...]:
    """Append the arguments' slots. Returns a key that tells their types apart. Every call pays for this."""
    key: list[Any] = []
    for each in arguments:
        if isinstance(each, np.ndarray):
            slots.append(id(each))
            key.append((each.dtype, each.ndim, each.flags.num & _TYPED_FLAGS))
        elif isinstance(each, tuple):
            key.append((type(each), spread(each, slots)))
        else:
            slots.append(each)
            key.append(type(each))
    return tuple(key)


def describe(value: Any) -> tuple[str, str]:
    """A name for the type of `value` that holds from run to run, and the format of its slots.

    Raises TypeError if it fits no slot.
    """
    if isinstance(value, np.ndarray):
        flags = value.flags.num & _TYPED_FLAGS
        return f"{value.dtype}[{value.ndim}, {flags & ~_FORTRAN_ORDER if flags & _C_ORDER else flags}]", "Q"
    if isinstance(value, tuple):
        parts = [describe(each) for each in value]
        names = ", ".join(name for name, _ in parts)
        kind = f"{type(value).__name__}{getattr(value, '_fields', '')}"
        return f"{kind}({names})", "".join(slots for _, slots in parts)
    dtype = np.dtype(int if isinstance(value, Address) else type(value))
    if dtype.kind not in SLOT_FORMATS:
        raise TypeError(f"no slot holds a {type(value).__name__}")
    return dtype.name, SLOT_FORMATS[dtype.kind]


def with_integer_addresses(value: Any) -> Any:
    """`value` as numba takes it."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(with_integer_addresses, value))
    return int(value) if isinstance(value, Address) else value
