"""Measurements that an instrument or another program took: an array, the patterns and the picture's shape."""

import math
from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Array, largest_size
from lprestore.core.errors import InputError, warn
from lprestore.operators.sampling import blocks
from lprestore.operators.sampling.base import SamplingPlan
from lprestore.operators.sampling.blocks import BlockMatrix, block_grid, transposition_hint
from lprestore.operators.sampling.hadamard import Hadamard
from lprestore.sensing.measurements import Measurements, check_shape


def from_bare(
    values: Array, matrix: Array, shape: tuple[int, ...], order: str, block_order: str, scale: float | None
) -> Measurements:
    """`order` is that of the pixels in a block, and `block_order` that of the blocks in the picture."""
    check_shape(shape)
    size = shape[0], shape[1]
    blocks.check_matrix(matrix)
    # A matrix for square blocks may by chance have as many columns as the picture has pixels.
    side = math.isqrt(matrix.shape[1])
    count = len(matrix) * math.prod(block_grid(size, (side, side)))
    in_squares = side**2 == matrix.shape[1] and values.size in (count, count * math.prod(shape[2:] or [3]))
    matrix, block = blocks.adopt_matrix(matrix, size, order, side if in_squares else None)
    down, across = block_grid(size, block)
    rows = len(matrix)
    is_threefold = values.size == 3 * down * across * rows
    if len(shape) == 2 and is_threefold and 3 in (values.shape[0], values.shape[-1]):
        shape = (*shape, 3)
    channels = math.prod(shape[2:])
    if values.size != channels * down * across * rows:
        raise InputError(
            f"there are {values.size:,} measurements, but a picture of {size[0]} rows and "
            f"{size[1]} columns has "
            f"{down * across:,} block(s) of {block[0]} x {block[1]}, which with {rows:,} each make "
            f"{channels * down * across * rows:,}; check the shape and the matrix{transposition_hint(matrix)}"
        )
    arranged = _arranged(values.squeeze(), channels, (down, across), rows, block_order)
    operator = BlockMatrix(size=size, matrix=matrix, block=block)
    return Measurements(operator, arranged, shape, np.dtype(np.float32), scale, noise=0.0)


def from_hadamard(values: Array, plan: SamplingPlan, scale: float | None) -> Measurements:
    """A value, or one of each colour, for each pattern. Their number sets the plan's rate.

    Sums under patterns of 0 and 1 all lie near half the picture's sum, and those under signed ones near 0.
    """
    largest_size(values, "the measurements")
    table = np.atleast_2d(values.squeeze())
    table = table.T if table.ndim == 2 and len(table) > table.shape[1] else table
    if table.ndim != 2 or len(table) not in (1, 3):
        raise InputError(
            f"measurements of shape {values.shape} are no list; give a value, or three colours, a pattern"
        )
    binary = bool(np.median(table) > 0.2 * np.abs(table).max())
    operator = Hadamard.planned(replace(plan, rate=table.shape[1] / math.prod(plan.size), binary=binary))
    if len(operator.rows) != table.shape[1]:
        raise InputError(
            f"there are {table.shape[1]:,} measurements but {len(operator.rows):,} patterns; check the shape"
        )
    if plan.pattern and (sums := np.abs(table).sum(axis=0)).argmax() and sums.max() > 1.1 * sums[0]:
        warn("the first value should be the largest, as its pattern is open throughout; is it missing?")
    shape = plan.size if len(table) == 1 else (*plan.size, len(table))
    return Measurements(operator, table, shape, np.dtype(np.float32), scale, noise=0.0)


def _arranged(values: Array, channels: int, grid: tuple[int, int], rows: int, block_order: str) -> Array:
    """As (channels, down, across, rows), from whichever layout has the array's shape."""
    down, across = grid
    sizes = {"c": channels, "d": down, "a": across, "m": rows}
    tiles = "da" if block_order == "row" else "ad"
    # Each word is an axis, and its letters the indices that it runs through, the slowest first.
    as_rows = [f"c {tiles} m", f"{tiles} m c", "c d a m", "d a m c"]
    as_columns = [f"m {tiles} c", f"c m {tiles}"]
    flat = [f"c {tiles}m", f"{tiles}m c", f"c{tiles}m"]
    layouts = (as_rows + as_columns if block_order == "row" else as_columns + as_rows) + flat
    for layout in layouts:
        lengths = (math.prod(sizes[letter] for letter in word) for word in layout.split())
        if values.shape == tuple(length for length in lengths if length > 1):
            if down * across == rows > 1 and layout in as_rows[:2] + as_columns:
                warn(
                    f"there are as many blocks as measurements of each, "
                    f"so each {block_order} is taken for a block"
                )
            letters = layout.replace(" ", "")
            return values.reshape([sizes[each] for each in letters]).transpose([*map(letters.index, "cdam")])
    raise InputError(
        f"measurements of shape {values.shape} fit no layout; give {down * across:,} block(s) by {rows:,} "
        "measurements, or the transpose, with any channels first or last"
    )
