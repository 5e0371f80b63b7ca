"""The matrix of block measurements: a row for each measurement, and a column for each pixel of a block."""

import math

import numpy as np

from lprestore.core.arrays import LARGEST_VALUE, Array, Float32, largest_size
from lprestore.core.errors import InputError, SettingError
from lprestore.operators import LARGEST_BLOCK
from lprestore.operators.sampling.base import Size


def gaussian_matrix(rate: float, side: int, random: np.random.RandomState) -> Float32:
    """`round(rate side^2)` Gaussian rows, orthonormalised."""
    rows = round(rate * side**2)
    if rows == 0:
        raise SettingError(f"rate {rate:g} leaves a block of {side} x {side} no measurement; raise either")
    basis, triangle = np.linalg.qr(random.standard_normal((rows, side**2)).T)
    # QR leaves each sign to the library; Gram-Schmidt's are the same everywhere.
    return np.ascontiguousarray((basis * np.copysign(1, triangle.diagonal())).T, np.float32)


def adopt_matrix(matrix: Array, size: Size, order: str, side: int | None = None) -> tuple[Array, Size]:
    """A user's matrix with its columns in row order, and its block: a square, or the whole picture."""
    check_matrix(matrix)
    columns = matrix.shape[1]
    if side is not None and side**2 != columns:
        raise InputError(f"blocks of {side} x {side} need a matrix of {side**2:,} columns, not {columns:,}")
    root = math.isqrt(columns)
    block = size if side is None and columns == math.prod(size) else (root, root)
    if math.prod(block) != columns:
        raise InputError(
            f"the matrix has {columns:,} columns, which fit neither a square block nor the whole picture of "
            f"{math.prod(size):,} pixels{transposition_hint(matrix)}"
        )
    if order == "column":
        return matrix.reshape(-1, *block[::-1]).swapaxes(1, 2).reshape(matrix.shape), block
    return matrix.copy(), block


def stack_as_matrix(patterns: Array, size: Size) -> Array:
    """From patterns, (count, rows, columns), that cover a square block or the whole picture."""
    rows, columns = patterns.shape[1:]
    if rows != columns and (rows, columns) != size:
        raise InputError(
            f"patterns of {columns} x {rows} are neither square nor the picture's {size[1]} x {size[0]}"
        )
    return patterns.reshape(len(patterns), -1)


def check_matrix(matrix: Array) -> None:
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"the matrix must have a row for each measurement, not the shape {matrix.shape}")
    if (columns := matrix.shape[1]) > LARGEST_BLOCK**2:
        raise InputError(
            f"the matrix has {columns:,} columns, past the limit of {LARGEST_BLOCK**2:,}; use smaller blocks"
        )
    if largest_size(matrix, "the matrix") < 1 / LARGEST_VALUE:
        raise InputError("the matrix is all zero, so it measures nothing")


def transposition_hint(matrix: Array) -> str:
    """The end of a message. More rows than columns may be meant, or may be a slip."""
    return "; if its measurements are its columns, transpose it" if len(matrix) > matrix.shape[1] else ""
