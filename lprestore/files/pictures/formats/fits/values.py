"""A unit's stored numbers as physical values.

astropy's own scaling turns integers with a BLANK card into floats, and some versions overlook the card.
"""

from typing import Any

import numpy as np

from lprestore.core.arrays import Array, Mask

# The BZERO that turns each BITPIX into the integers of the other signedness.
_OFFSETS = {8: -(2**7), 16: 2**15, 32: 2**31, 64: 2**63}


def read(unit: Any) -> tuple[Array, Mask | None]:
    """The values, and where they are BLANK."""
    header = unit.header.copy()
    stored = np.asarray(unit.data)
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    blank = None if _blank(header) is None else stored == _blank(header)
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    if (scale, zero) == (1, 0):
        values = stored
    elif (scale, zero) == (1, _OFFSETS.get(header["BITPIX"])):
        size = stored.itemsize
        flipped = stored.view(f"u{size}") ^ np.array(1 << (8 * size - 1), f"u{size}")
        values = flipped.view("i1") if size == 1 else flipped
    else:
        values = (stored * np.float64(scale) + zero).astype(np.result_type(stored.dtype, np.float32))
    return values, blank if blank is not None and blank.any() else None


def fill_value(header: Any) -> int | None:
    """BLANK in physical units, where those are integers too."""
    blank, zero = _blank(header), header.get("BZERO", 0)
    if blank is None or header.get("BSCALE", 1) != 1 or zero not in (0, _OFFSETS.get(header["BITPIX"])):
        return None
    return blank + int(zero)


def blank_card(fill: float, dtype: np.dtype) -> int:
    """The stored number for a physical fill value."""
    shifted = (dtype.kind == "u") == (dtype.itemsize > 1)
    return int(fill) - (_OFFSETS[8 * dtype.itemsize] if shifted else 0)


def _blank(header: Any) -> int | None:
    """The standard has it for integers only, but among floats it cannot mean anything else."""
    blank = header.get("BLANK")
    return int(blank) if type(blank) in (int, float) and blank % 1 == 0 else None
