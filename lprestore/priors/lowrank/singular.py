"""Shrinking the singular values of `LANES` matrices at once. Every array's last axis is the lane.

With M M' = U S^2 U', the result is U (shrink(S) / S) U' M, which needs only the few pairs that survive.
A matrix with more rows than columns is taken transposed, so that M M' is the smaller product.
"""

import math
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled, inlined
from lprestore.priors.lowrank.lanes import if_less, lane_array, load, spread, store
from lprestore.priors.lowrank.tridiagonal import eigenvalues_above, eigenvectors, reduce
from lprestore.shrinkage.shrinker import call_loop

Operand = tuple[Float32, int | np.intp, int | np.intp]
"""Matrices, and the steps in vectors from one row and from one column to the next."""


class Workspace(NamedTuple):
    gram: Float32
    bands: Float32
    factors: Float32
    vectors: Float32
    coefficients: Float32
    values: Float32
    shrunk: Float32
    """After a call: the shrunk singular values, as many rows as it returned."""


def workspace(rows: int, columns: int) -> Workspace:
    rows, columns = sorted((rows, columns))
    shapes = (rows, rows), (3, rows), (rows, 5), (rows, rows), (rows, columns), (rows,), (rows,)
    return Workspace(*(lane_array(*shape) for shape in shapes))


@compiled
def _multiply(
    left: Operand, right: Operand, out: Float32, shape: tuple[int, int, int], lower: np.bool_
) -> None:
    """out = left right', in blocks of 2 x 2; if `lower`, only that half. `shape` is rows, columns, depth."""
    (lefts, left_down, left_across), (rights, right_down, right_across) = left, right
    rows, columns, depth = shape
    for i in range(0, rows, 2):
        for j in range(0, i + 1 if lower else columns, 2):
            next_i, next_j = min(i + 1, rows - 1), min(j + 1, columns - 1)
            a, b, c, d = spread(0), spread(0), spread(0), spread(0)
            u = v = 0
            # A counted loop would be unrolled, into more addresses than there are registers.
            while u != depth * left_across:
                upper, under = load(lefts, i * left_down + u), load(lefts, next_i * left_down + u)
                first, second = load(rights, j * right_down + v), load(rights, next_j * right_down + v)
                a, b, c, d = a + upper * first, b + upper * second, c + under * first, d + under * second
                u, v = u + int(left_across), v + int(right_across)
            store(out, (i, j), a)
            store(out, (i, next_j), b)
            store(out, (next_i, j), c)
            store(out, (next_i, next_j), d)


@inlined
def _plain(matrices: Float32) -> Operand:
    return matrices, matrices.shape[1], np.intp(1)


@inlined
def _transposed(matrices: Float32) -> Operand:
    return matrices, np.intp(1), matrices.shape[1]


@compiled
def shrink_singular_values(matrices: Float32, address: int, constants: Float32, work: Workspace) -> int:
    """Shrink in place, with a `Shrinker`'s loop. Returns the highest rank that is left in any lane."""
    rows, columns = min(matrices.shape[:2]), max(matrices.shape[:2])
    wide, tall = _plain(matrices), _transposed(matrices)
    if len(matrices) > rows:
        wide, tall = tall, wide
    _multiply(wide, wide, work.gram, (rows, rows, columns), np.bool_(True))
    reduce(work.gram, work.bands)
    rank = eigenvalues_above(work.bands, constants[0] ** 2, work.values)
    eigenvectors(work.gram, work.bands, work.values, rank, work.factors, work.vectors)
    for index in range(rank):
        store(work.values, index, math.sqrt(load(work.values, index)))
    call_loop(address, work.values[:rank], work.shrunk[:rank], constants)
    vectors, coefficients, whole = work.vectors, work.coefficients, np.bool_(False)
    _multiply(_plain(vectors), tall, coefficients, (rank, columns, rows), whole)
    for index in range(rank):
        value = load(work.values, index)
        kept = if_less(0, value, load(work.shrunk, index) / value, 0)
        for k in range(rows):
            store(vectors, (index, k), load(vectors, (index, k)) * kept)
    left, right = _transposed(vectors), _transposed(coefficients)
    if len(matrices) > rows:
        left, right = right, left
    _multiply(left, right, matrices, (len(matrices), matrices.shape[1], rank), whole)
    return rank
