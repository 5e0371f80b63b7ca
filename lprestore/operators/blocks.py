"""Measuring a picture block by block. Past its right and lower border, a block is zero."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array

Size = tuple[int, int]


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


class BlockMatrix:
    """One matrix on every block: from (channels, rows, columns) to (channels, down, across, measurements)."""

    def __init__(self, matrix: Array, block: Size, size: Size) -> None:
        self._size, self._layout = size, (*block_grid(size, block), len(matrix))
        self._parts = [(region, region.columns_of(matrix, block)) for region in regions(size, block)]

    def forward(self, planes: Array) -> Array:
        values = np.empty((len(planes), *self._layout))
        for region, matrix in self._parts:
            part = values[:, *region.blocks]
            part[:] = (region.cut(planes) @ matrix.T).reshape(part.shape)
        return values

    def adjoint(self, values: Array) -> Array:
        planes = np.empty((len(values), *self._size))
        for region, matrix in self._parts:
            region.paste(values[:, *region.blocks] @ matrix, planes)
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
