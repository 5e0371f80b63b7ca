"""Finding the patches that are nearest to a reference patch, in a square around it."""

from typing import Any, NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import compiled, inlined
from lprestore.priors.lowrank import LANES
from lprestore.priors.lowrank.lanes import lane_array, lanes_below, load, lowest_bit, spread, store

ROWS_AT_ONCE = 4
# A candidate's number replaces the last bits of its distance, so no two tie. 12 bits cover a search of 31.
_NUMBER_MASK = (1 << 12) - 1
# Keys stay normal floats, and no candidate is as far as the places in the table that hold none.
_NEAR_BITS, _FAR_BITS = np.int32(0x00800000), np.int32(0x7E000000)
_NO_CANDIDATE = 0x7F000000


class Candidates(NamedTuple):
    """Scratch for `match`: the square round a reference, rounded up to whole vectors."""

    distances: Float32
    keys: Array
    """The same memory, as a row of integers. Floats that are not negative sort as their bits do."""
    numbers: Array
    """What is set in each key."""
    offsets: Array
    """From the reference's position in the window to each candidate's."""


def table_shape(search: int) -> tuple[int, int]:
    side = 2 * search + 1
    return side + -side % ROWS_AT_ONCE, side + -side % LANES


def candidates(search: int, window_width: int) -> Candidates:
    rows, columns = table_shape(search)
    table = lane_array(rows, columns // LANES).reshape(rows, columns)
    down, across = np.arange(rows)[:, None] - search, np.arange(columns) - search
    offsets = (down * window_width + across).ravel()
    eligible = ((down <= search) & (across <= search)).ravel() & (offsets != 0)
    numbers = np.where(eligible, np.arange(table.size), _NO_CANDIDATE).astype(np.int32)
    return Candidates(table, table.view(np.int32).ravel(), numbers, offsets)


@inlined
def _square(vector: Any) -> Any:
    return vector * vector


@inlined
def _measure(window: Float32, top: int, left: int, patch: int, search: int, table: Float32) -> None:
    for row in range(0, table.shape[0], ROWS_AT_ONCE):
        for column in range(0, table.shape[1], LANES):
            a, b, c, d = spread(0), spread(0), spread(0), spread(0)
            y = top - search + row
            for j in range(patch):
                # Going down a column, each vector that is loaded serves four rows of candidates.
                x = left - search + column + j
                first, second, third = (
                    load(window, (y, x)),
                    load(window, (y + 1, x)),
                    load(window, (y + 2, x)),
                )
                for i in range(patch):
                    own = spread(window[np.uintp(top + i), np.uintp(left + j)])
                    fourth = load(window, (y + i + 3, x))
                    a, b = a + _square(first - own), b + _square(second - own)
                    c, d = c + _square(third - own), d + _square(fourth - own)
                    first, second, third = second, third, fourth
            store(table, (row, column), a)
            store(table, (row + 1, column), b)
            store(table, (row + 2, column), c)
            store(table, (row + 3, column), d)


@compiled
def match(
    window: Float32, top: int, left: int, patch: int, search: int, scratch: Candidates, found: Array
) -> None:
    """Fill `found` with flat positions in `window`: the patch at (top, left), and its nearest in no order.

    The window must reach past the search by as much as `table_shape` does.
    """
    table, keys, numbers, offsets = scratch
    _measure(window, top, left, patch, search, table)
    low = np.int32(_NO_CANDIDATE)
    for index in range(len(keys)):
        key = np.int32(min(max(np.int32(keys[index] & 0x7FFFFFFF), _NEAR_BITS), _FAR_BITS))
        key = np.int32((key & ~_NUMBER_MASK) | numbers[index])
        keys[index], low = key, min(low, key)
    beyond = np.int32(_limit_with(keys, int(low), len(found) - 1) + 1).view(np.float32)
    own = top * window.shape[1] + left
    found[0], wanted = own, 1
    for start in range(0, len(keys), ROWS_AT_ONCE * LANES):
        bits = 0
        for step in range(0, ROWS_AT_ONCE * LANES, LANES):
            bits |= lanes_below(load(table, (0, start + step)), beyond) << step
        while bits:
            found[np.uintp(wanted)] = own + offsets[np.uintp(start + lowest_bit(bits))]
            bits, wanted = bits & (bits - 1), wanted + 1


@inlined
def _limit_with(keys: Array, least: int, count: int) -> np.int32:
    """A limit that exactly `count` of the distinct `keys` do not pass. Unlike sorting, this vectorises."""
    octave = 1 << 23
    low, high, step = least - 1, _NO_CANDIDATE, octave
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
