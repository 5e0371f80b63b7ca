"""The tags that put a GeoTIFF on the map."""

import re
from typing import Any

import numpy as np

_SCALE, _TIE_POINTS, _MATRIX, KEYS, _GDAL, _RPC = 33550, 33922, 34264, 34735, 42112, 50844
TAGS = (_SCALE, _TIE_POINTS, _MATRIX, KEYS, 34736, 34737, _GDAL, _RPC)

_STATISTICS = re.compile(rb'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>')


def moved(tags: list[Any], top: int, left: int) -> list[Any]:
    """The tags of a result that begins at this row and column."""
    values = {code: value for code, _, _, value, _ in tags}
    if isinstance(values.get(_GDAL), bytes):
        values[_GDAL] = _STATISTICS.sub(b"", values[_GDAL])
    numbers = {
        code: np.array(values[code], float).ravel() for code in (_TIE_POINTS, _MATRIX, _RPC) if code in values
    }
    for code, each in numbers.items():
        if code == _TIE_POINTS and each.size == 6 and np.size(values.get(_SCALE, ())) >= 2:
            # Many readers assume that a single tie point lies at the corner.
            each[3:5] += left * values[_SCALE][0], -top * values[_SCALE][1]
        elif code == _TIE_POINTS:
            each[0::6] -= left
            each[1::6] -= top
        elif code == _MATRIX and each.size == 16:
            each[3::4] += left * each[0::4] + top * each[1::4]
        elif code == _RPC and each.size > 3:
            each[2:4] -= top, left
        values[code] = each.tolist()
    return [(code, kind, count, values[code], once) for code, kind, count, _, once in tags]
