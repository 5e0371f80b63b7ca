"""The orders in which single-pixel cameras show Hadamard patterns, so that the first ones tell most.

A pattern's sequencies are how often it changes sign down the picture, and across it.
"""

import numpy as np

from lprestore.core.arrays import Array
from lprestore.operators.sampling.base import Size


def padded_size(size: Size) -> Size:
    return 1 << (size[0] - 1).bit_length(), 1 << (size[1] - 1).bit_length()


def ordered_rows(ordering: str, size: Size, random: np.random.RandomState) -> Array:
    """Every row of Sylvester's matrix, the constant one first. Ties stay in Sylvester's order."""
    length = size[0] * size[1]
    if ordering == "natural":
        return np.arange(length)
    if ordering == "random":
        return np.append(0, 1 + random.permutation(length - 1))
    if ordering == "sequency":
        return _walsh_rows(length)
    down, across = (
        each.ravel() for each in np.meshgrid(*(np.argsort(_walsh_rows(side)) for side in size), indexing="ij")
    )
    pieces = (down + 1) * (across + 1)
    # The last key sorts first.
    keys: dict[str, tuple[Array, ...]] = {
        "cake-cutting": (pieces,),
        "russian-doll": (pieces, np.frexp(np.maximum(down, across))[1]),
        "zigzag": (np.where((down + across) % 2, down, across), down + across),
    }
    return np.lexsort(keys[ordering])


def rows_by_sequency(size: Size) -> Array:
    """At [u, v], the row whose pattern changes sign u times down and v times across."""
    return np.asarray(np.add.outer(_walsh_rows(size[0]) * size[1], _walsh_rows(size[1])))


def _walsh_rows(length: int) -> Array:
    """Sylvester's rows by their sign changes: each count's Gray code, with its bits reversed."""
    rows = np.zeros(1, np.int64)
    while len(rows) < length:
        rows = np.concatenate([2 * rows, 2 * rows[::-1] + 1])
    return rows
