"""Measurements that another program took: an array, a matrix and the picture's shape."""

import math

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.operators.blocks import block_grid
from lprestore.sensing.acquisition import adopt_matrix
from lprestore.sensing.measurements import Measurements, check_matrix, check_shape


def from_bare(
    values: Array, matrix: Array, shape: tuple[int, ...], order: str, block_order: str, scale: float | None
) -> Measurements:
    """`order` is that of the pixels in a block, and `block_order` that of the blocks in the picture."""
    check_shape(shape)
    size = shape[0], shape[1]
    check_matrix(matrix)
    # A matrix for square blocks may by chance have as many columns as the picture has pixels.
    side = math.isqrt(matrix.shape[1])
    count = len(matrix) * math.prod(block_grid(size, (side, side)))
    in_squares = side**2 == matrix.shape[1] and values.size in (count, count * math.prod(shape[2:] or [3]))
    matrix, block = adopt_matrix(matrix, size, order, side if in_squares else None)
    down, across = block_grid(size, block)
    rows = len(matrix)
    if (
        len(shape) == 2
        and values.size == 3 * down * across * rows
        and 3 in (values.shape[0], values.shape[-1])
    ):
        shape = (*shape, 3)
    channels = math.prod(shape[2:])
    if values.size != channels * down * across * rows:
        raise InputError(
            f"there are {values.size:,} measurements, but a picture of {size[0]} rows and "
            f"{size[1]} columns has "
            f"{down * across:,} block(s) of {block[0]} x {block[1]}, which with {rows:,} each make "
            f"{channels * down * across * rows:,}; check the shape and the matrix"
        )
    arranged = _arranged(values.squeeze(), channels, (down, across), rows, block_order)
    return Measurements(
        values=arranged,
        matrix=matrix,
        block=block,
        shape=shape,
        dtype=np.dtype(np.float32),
        scale=scale,
        noise=0.0,
    )


def _arranged(values: Array, channels: int, grid: tuple[int, int], rows: int, block_order: str) -> Array:
    """As (channels, down, across, rows), from whichever layout has the array's shape."""
    down, across = grid
    sizes = {"c": channels, "d": down, "a": across, "m": rows}
    blocks = "da" if block_order == "row" else "ad"
    # Each word is an axis, and its letters the indices that it runs through, the slowest first.
    as_rows = [f"c {blocks} m", f"{blocks} m c", "c d a m", "d a m c"]
    as_columns = [f"m {blocks} c", f"c m {blocks}"]
    flat = [f"c {blocks}m", f"{blocks}m c", f"c{blocks}m"]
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
