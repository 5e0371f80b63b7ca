"""Measuring a picture block by block. Past its right and lower border, a block is zero."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.operators.sampling.base import SamplingOperator, SamplingPlan, Size
from lprestore.operators.sampling.block_matrices import adopt_matrix, check_matrix, gaussian_matrix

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
