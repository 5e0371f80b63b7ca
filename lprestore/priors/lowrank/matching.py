"""Finding the patches that are nearest to a reference patch, in a square around it."""

from typing import Any

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import compiled, inlined
from lprestore.priors.lowrank.lanes import LANES, load, spread, store

ROWS_AT_ONCE = 4
# A candidate's number replaces the last bits of its distance, so no two tie. 12 bits cover a search of 31.
_NUMBER_MASK = (1 << 12) - 1
_FAR = 0x7F000000


def distance_table(search: int) -> Float32:
    """Scratch for `match`: the square of candidates, rounded up to whole vectors."""
    side = 2 * search + 1
    return np.empty((side + -side % ROWS_AT_ONCE, side + -side % LANES), np.float32)


@inlined
def _square(vector: Any) -> Any:
    return vector * vector


@compiled
def _measure(window: Float32, top: int, left: int, patch: int, search: int, table: Float32) -> None:
    for row in range(0, table.shape[0], ROWS_AT_ONCE):
        for column in range(0, table.shape[1], LANES):
            a, b, c, d = spread(0), spread(0), spread(0), spread(0)
            y = top - search + row
            for i in range(patch):
                for j in range(patch):
                    own = spread(window[np.uintp(top + i), np.uintp(left + j)])
                    x = left - search + column + j
                    a += _square(load(window, (y + i, x)) - own)
                    b += _square(load(window, (y + i + 1, x)) - own)
                    c += _square(load(window, (y + i + 2, x)) - own)
                    d += _square(load(window, (y + i + 3, x)) - own)
            store(table, (row, column), a)
            store(table, (row + 1, column), b)
            store(table, (row + 2, column), c)
            store(table, (row + 3, column), d)


@compiled
def match(
    window: Float32, top: int, left: int, patch: int, search: int, table: Float32, found: Array
) -> None:
    """Fill `found` with flat positions in `window`: the patch at (top, left), and its nearest in no order.

    The window must reach past the search by as much as `table` does.
    """
    _measure(window, top, left, patch, search, table)
    side, width = 2 * search + 1, table.shape[1]
    # Floats that are not negative sort as their bits do.
    square = table.view(np.int32)
    for row in range(len(square)):
        for column in range(side if row < side else 0, width):
            square[row, column] = _FAR
    square[search, search] = _FAR
    keys = square.reshape(-1)
    low = np.int32(_FAR)
    for index in range(len(keys)):
        keys[index] = np.int32((keys[index] & (0x7FFFFFFF - _NUMBER_MASK)) | index)
        low = min(low, keys[index])
    limit, wanted = _limit_with(keys, int(low), len(found) - 1), 1
    found[0] = top * window.shape[1] + left
    for row in range(side):
        start = (top - search + row) * window.shape[1] + left - search
        for column in range(side):
            if square[row, column] <= limit:
                found[wanted] = start + column
                wanted += 1


@compiled
def _limit_with(keys: Array, least: int, count: int) -> np.int32:
    """A limit that exactly `count` of the distinct `keys` do not pass. Unlike sorting, this vectorises."""
    octave = 1 << 23
    low, high, step = least - 1, 1 << 31, octave
    while True:
        limit = np.int32(min(low + step, (low + high) // 2))
        below = np.int32(0)
        for index in range(len(keys)):
            below = np.int32(below + np.int32(keys[index] <= limit))
        if below == count:
            return limit
        if below < count:
            low, step = int(limit), 2 * step
        else:
            high = int(limit)
