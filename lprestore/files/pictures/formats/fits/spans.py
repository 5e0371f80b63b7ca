"""Where the units of a FITS file lie.

Their sizes are checked here first, because astropy loops for as long as a header says, and drops a unit that
is cut short with a warning only.
"""

import math
import os
import re
from collections.abc import Callable
from typing import IO

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files import scratch
from lprestore.files.limits import ARRAY_COUNT
from lprestore.files.reading import damaged

BLOCK = 2880

_CARD = 80
_SIZE_CARD = re.compile(rb"(Z?BITPIX|Z?NAXIS\d*|[PG]COUNT|TFIELDS|ZTILE\d+) *= *([-+]?\d+)?", re.IGNORECASE)
_BITPIX = (8, 16, 32, 64, -32, -64)
_MOST_AXES = 999


def find_spans(file: IO[bytes], check_size: Callable[[int, int, int], None]) -> list[range]:
    """Each unit's bytes. The last may lack its padding, and anything after it that is no unit is ignored.

    A picture that runs past the end goes to `check_size` first, since a limit is the likelier cause.
    """
    size, spans, start = file.seek(0, os.SEEK_END), list[range](), 0
    while file.seek(start) < size and (start == 0 or b"XTENSION".startswith(file.read(8))):
        file.seek(start)
        length = _data_length(sizes := _sizes(file))
        end = file.tell() + length
        if end > size:
            check_size(sizes.get("NAXIS2") or 1, sizes.get("NAXIS1") or 1, sizes.get("NAXIS3") or 1)
            raise damaged("its data run past its end")
        spans.append(range(start, min(start := end + -end % BLOCK, size)))
        if len(spans) > ARRAY_COUNT:
            raise InputError(f"it is past the limit of {ARRAY_COUNT:,} units")
    file.seek(0)
    return spans


def read_span(file: IO[bytes], span: range) -> Array:
    """A large one is mapped."""
    if scratch.is_large((len(span),), np.uint8):
        return np.memmap(file, np.uint8, "r", span.start, (len(span),))
    file.seek(span.start)
    return np.frombuffer(file.read(len(span)), np.uint8)


def _sizes(file: IO[bytes]) -> dict[str, int]:
    """Those of the header that begins here. The file is left where the data begin."""
    sizes: dict[str, int] = {}
    while len(block := file.read(BLOCK)) == BLOCK:
        for place in range(0, BLOCK, _CARD):
            if block[place : place + 8].rstrip(b" \0") == b"END":
                return sizes
            if card := _SIZE_CARD.match(block, place, place + _CARD):
                sizes.setdefault(card[1].decode().upper(), int(card[2] or -1))
    raise damaged("a header is incomplete")


def _data_length(sizes: dict[str, int]) -> int:
    for key, value in ({"BITPIX": 0, "NAXIS": -1} | sizes).items():
        most = _MOST_AXES if key.endswith(("NAXIS", "TFIELDS")) else math.inf
        if not (value in _BITPIX if key.endswith("BITPIX") else key.startswith("ZTILE") <= value <= most):
            raise damaged(f"its {key} card is missing or impossible")
    shape = [sizes.get(f"NAXIS{number + 1}", 0) for number in range(sizes["NAXIS"])]
    # Radio astronomy's random groups have a first axis of 0.
    count = (
        math.prod(shape[1:] if shape[1:] and not shape[0] and "GCOUNT" in sizes else shape) if shape else 0
    )
    return abs(sizes["BITPIX"]) // 8 * sizes.get("GCOUNT", 1) * (sizes.get("PCOUNT", 0) + count)
