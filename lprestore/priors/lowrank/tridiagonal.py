"""The largest eigenpairs of `LANES` symmetric matrices at once. Every array's last axis is the lane.

The route is LAPACK's for a part of the spectrum: Householder reflections to a tridiagonal matrix, bisection
for the eigenvalues, inverse iteration for the vectors. No step branches on a lane's values.
"""

import math
from typing import Any

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled, inlined
from lprestore.priors.lowrank import LANES
from lprestore.priors.lowrank.lanes import if_less, load, spread, store

_TINY = 1e-20
_ROUNDING = 1e-7
# Bisection is geometric and spans at most 1 / _ROUNDING, so this gives five digits.
_BISECTIONS = 20
_INVERSE_ITERATIONS = 2


@inlined
def _dot(first: Float32, row: int, second: Float32, other_row: int, length: int) -> Any:
    total = spread(0)
    for k in range(length):
        total += load(first, (row, k)) * load(second, (other_row, k))
    return total


@compiled
def reduce(matrix: Float32, bands: Float32) -> None:
    """From the lower triangle to `bands`: the diagonal, then what couples each row with the one before.

    Row i of `matrix` is left holding the u of its reflection I - u u'. `bands[2]` is scratch.
    """
    for i in range(len(matrix) - 1, 0, -1):
        last = load(matrix, (i, i - 1))
        squares = _dot(matrix, i, matrix, i, i)
        norm = if_less(last, 0, -1, 1) * math.sqrt(squares)
        store(bands, (0, i), load(matrix, (i, i)))
        store(bands, (1, i), 0 - norm)
        store(matrix, (i, i - 1), last + norm)
        scale = if_less(squares, _TINY, 0, 1 / math.sqrt(squares + last * norm))
        for j in range(i):
            u = load(matrix, (i, j)) * scale
            store(matrix, (i, j), u)
            total = load(matrix, (j, j)) * u
            for k in range(j):
                entry = load(matrix, (j, k))
                total += entry * load(matrix, (i, k))
                store(bands, (2, k), load(bands, (2, k)) + entry * u)
            store(bands, (2, j), total)
        half = _dot(matrix, i, bands, 2, i) * 0.5
        for j in range(i):
            u = load(matrix, (i, j))
            q = load(bands, (2, j)) - half * u
            store(bands, (2, j), q)
            for k in range(j + 1):
                store(
                    matrix, (j, k), load(matrix, (j, k)) - u * load(bands, (2, k)) - q * load(matrix, (i, k))
                )
    store(bands, (0, 0), load(matrix, (0, 0)))
    store(bands, (1, 0), 0)


@inlined
def _count_above(bands: Float32, first: Any, second: Any) -> Any:
    """Sturm's count of the eigenvalues above each of two bounds, whose divisions overlap."""
    first_count, second_count = spread(0), spread(0)
    first_pivot, second_pivot = spread(1), spread(1)
    for i in range(bands.shape[1]):
        diagonal, coupling = load(bands, (0, i)), load(bands, (2, i))
        first_pivot = diagonal - first - coupling / first_pivot
        second_pivot = diagonal - second - coupling / second_pivot
        first_count += if_less(first_pivot, 0, 0, 1)
        second_count += if_less(second_pivot, 0, 0, 1)
    return first_count, second_count


@compiled
def eigenvalues_above(bands: Float32, floor: float, values: Float32) -> int:
    """Fill `values` with the eigenvalues above `floor`, falling, and then with zeros.

    Returns the highest count of any lane. The matrices have no negative eigenvalue.
    """
    trace = spread(_TINY)
    for i in range(bands.shape[1]):
        trace += abs(load(bands, (0, i)))
        # Never zero, so that a zero pivot gives infinity, which the count survives, and not NaN.
        store(bands, (2, i), load(bands, (1, i)) * load(bands, (1, i)) + _TINY)
    lowest = if_less(trace * _ROUNDING, floor, floor, trace * _ROUNDING)
    counts = _count_above(bands, lowest, lowest)[0]
    store(values, 0, counts)
    most = 0
    for lane in range(LANES):
        most = max(most, int(values[0, lane]))
    highest = trace * 1.001
    for index in range(0, most, 2):
        low, high, next_low, next_high = lowest, highest, lowest, highest
        for _ in range(_BISECTIONS):
            middle, next_middle = low * math.sqrt(high / low), next_low * math.sqrt(next_high / next_low)
            above, next_above = _count_above(bands, middle, next_middle)
            low, high = if_less(index, above, middle, low), if_less(index, above, high, middle)
            next_low = if_less(index + 1, next_above, next_middle, next_low)
            next_high = if_less(index + 1, next_above, next_high, next_middle)
        store(values, index, if_less(index, counts, (low + high) * 0.5, 0))
        if index + 1 < most:
            store(values, index + 1, if_less(index + 1, counts, (next_low + next_high) * 0.5, 0))
        highest = next_high
    return most


@inlined
def _factorise(bands: Float32, shift: Any, factors: Float32) -> None:
    """LU of T - shift I with row swaps: U's inverse diagonal and two more bands, L's band, and the swaps."""
    size = bands.shape[1]
    least = shift * _ROUNDING + 1e-10
    pivot, beside = load(bands, (0, 0)) - shift, load(bands, (1, min(1, size - 1)))
    for i in range(size):
        below = load(bands, (1, i + 1)) if i + 1 < size else spread(0)
        diagonal = load(bands, (0, min(i + 1, size - 1))) - shift
        beyond = load(bands, (1, i + 2)) if i + 2 < size else spread(0)
        swap = abs(pivot) - abs(below)
        chosen = if_less(swap, 0, below, pivot)
        inverse = 1 / if_less(abs(chosen), least, least, chosen)
        ratio = if_less(swap, 0, pivot, below) * inverse
        second, third = if_less(swap, 0, diagonal, beside), if_less(swap, 0, beyond, 0)
        store(factors, (i, 0), inverse)
        store(factors, (i, 1), second)
        store(factors, (i, 2), third)
        store(factors, (i, 3), ratio)
        store(factors, (i, 4), swap)
        pivot = if_less(swap, 0, beside, diagonal) - ratio * second
        beside = if_less(swap, 0, 0, beyond) - ratio * third


@inlined
def _solve(factors: Float32, vectors: Float32, row: int) -> None:
    size = len(factors)
    carried = load(vectors, (row, 0))
    for i in range(size - 1):
        swap, following = load(factors, (i, 4)), load(vectors, (row, i + 1))
        kept = if_less(swap, 0, following, carried)
        store(vectors, (row, i), kept)
        carried = if_less(swap, 0, carried, following) - load(factors, (i, 3)) * kept
    store(vectors, (row, size - 1), carried)
    near, far = spread(0), spread(0)
    for i in range(size - 1, -1, -1):
        rest = load(vectors, (row, i)) - load(factors, (i, 2)) * far - load(factors, (i, 1)) * near
        near, far = rest * load(factors, (i, 0)), near
        store(vectors, (row, i), near)


@inlined
def _project_out(vectors: Float32, row: int, others: Float32, other_row: int, length: int) -> None:
    overlap = _dot(vectors, row, others, other_row, length)
    for k in range(length):
        store(vectors, (row, k), load(vectors, (row, k)) - overlap * load(others, (other_row, k)))


@compiled
def eigenvectors(
    reflections: Float32, bands: Float32, values: Float32, count: int, factors: Float32, vectors: Float32
) -> None:
    """Fill the first `count` rows of `vectors`; a row is zero where its value is. `factors` is scratch."""
    size = len(reflections)
    for row in range(count):
        value = load(values, row)
        _factorise(bands, value, factors)
        # Starts that differ, and Gram-Schmidt, keep the vectors of equal eigenvalues apart.
        for k in range(size):
            scrambled = ((row * size + k + 1) ** 2 * 40503 >> 3) & 1023
            store(vectors, (row, k), if_less(0, value, np.float32(scrambled - 511.5) * np.float32(1e-3), 0))
        for _ in range(_INVERSE_ITERATIONS):
            _solve(factors, vectors, row)
            for other in range(row):
                _project_out(vectors, row, vectors, other, size)
            scale = if_less(0, value, 1 / math.sqrt(_dot(vectors, row, vectors, row, size) + 1e-36), 0)
            for k in range(size):
                store(vectors, (row, k), if_less(0, value, load(vectors, (row, k)) * scale, 0))
    for i in range(1, size):
        for row in range(count):
            _project_out(vectors, row, reflections, i, i)
