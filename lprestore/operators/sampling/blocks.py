"""Measuring a picture block by block, with a matrix that has a column for each pixel of a block.

Past the picture's right and lower border, a block is zero.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from lprestore.core.arrays import LARGEST_VALUE, Array, Float32, largest_size
from lprestore.core.errors import InputError, SettingError
from lprestore.operators import LARGEST_BLOCK
from lprestore.operators.sampling.base import SamplingOperator, SamplingPlan, Size

_USUAL_SIDE = 32


@dataclass(frozen=True)
class EqualBlocks:
    """A rectangle of blocks that all hold equally much of the picture."""

    blocks: tuple[slice, slice]
    pixels: tuple[slice, slice]
    filled: Size
    """The rows and columns of each block that lie inside the picture."""

    def cut(self, planes: Array) -> Array:
        """From (channels, rows, columns) to (channels, blocks, pixels inside a block)."""
        part, (rows, columns) = planes[:, *self.pixels], self.filled
        stacked = part.reshape(len(part), -1, rows, part.shape[2] // columns, columns)
        return stacked.swapaxes(2, 3).reshape(len(part), -1, rows * columns)

    def paste(self, vectors: Array, planes: Array) -> None:
        """The reverse of `cut`."""
        part, (rows, columns) = planes[:, *self.pixels], self.filled
        stacked = vectors.reshape(len(part), -1, part.shape[2] // columns, rows, columns)
        part[:] = stacked.swapaxes(2, 3).reshape(part.shape)

    def columns_of(self, matrix: Array, block: Size) -> Array:
        """The part of `matrix` that meets the picture."""
        inside = matrix.reshape(-1, *block)[:, : self.filled[0], : self.filled[1]]
        return inside.reshape(len(matrix), -1).astype(np.float64)


@dataclass(frozen=True, kw_only=True, eq=False)
class BlockMatrix(SamplingOperator):
    """`values[c, i, j] = matrix @ block.ravel()`, for the block in row i and column j of channel c."""

    matrix: Array
    block: Size

    def __post_init__(self) -> None:
        check_matrix(self.matrix)
        if min(self.block) < 1 or math.prod(self.block) != self.matrix.shape[1]:
            raise InputError(
                f"blocks of {self.block[0]} x {self.block[1]} do not fit "
                f"a matrix of {self.matrix.shape[1]} columns"
            )

    @classmethod
    def planned(cls, plan: SamplingPlan) -> Self:
        if plan.matrix is None:
            side = plan.block or _USUAL_SIDE
            matrix, block = gaussian_matrix(plan.rate, side, plan.random), (side, side)
        else:
            matrix, block = adopt_matrix(plan.matrix, plan.size, plan.order, plan.block)
        return cls(size=plan.size, matrix=matrix, block=block)

    @property
    def layout(self) -> tuple[int, ...]:
        return *block_grid(self.size, self.block), len(self.matrix)

    @property
    def rate(self) -> float:
        """In a whole block."""
        return float(self.matrix.shape[0] / self.matrix.shape[1])

    def describe(self) -> str:
        return f"{len(self.matrix):,} of each {self.block[1]} x {self.block[0]} block"

    def forward(self, planes: Array) -> Array:
        values = np.empty((len(planes), *self.layout))
        for region in regions(self.size, self.block):
            part = values[:, *region.blocks]
            part[:] = (region.cut(planes) @ region.columns_of(self.matrix, self.block).T).reshape(part.shape)
        return values

    def adjoint(self, values: Array) -> Array:
        planes = np.empty((len(values), *self.size))
        for region in regions(self.size, self.block):
            region.paste(values[:, *region.blocks] @ region.columns_of(self.matrix, self.block), planes)
        return planes


def block_grid(size: Size, block: Size) -> Size:
    """Blocks down and across."""
    return -(-size[0] // block[0]), -(-size[1] // block[1])


def regions(size: Size, block: Size) -> list[EqualBlocks]:
    """Up to four: the whole blocks, those that the right or the lower border cuts, and the corner."""
    return [
        EqualBlocks((down[0], across[0]), (down[1], across[1]), (down[2], across[2]))
        for down in _runs(size[0], block[0])
        for across in _runs(size[1], block[1])
    ]


def _runs(length: int, side: int) -> Iterator[tuple[slice, slice, int]]:
    whole, rest = divmod(length, side)
    if whole:
        yield slice(0, whole), slice(0, whole * side), side
    if rest:
        yield slice(whole, whole + 1), slice(whole * side, length), rest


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
