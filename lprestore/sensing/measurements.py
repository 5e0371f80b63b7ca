"""Measurements, with all that their recovery needs."""

import math
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.operators.blocks import Size, block_grid
from lprestore.settings.sensing import LARGEST_BLOCK

_LARGEST_VALUE = 1e100


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    """`values[c, i, j] = matrix @ block.ravel()`, for the block in row i and column j of channel c."""

    values: Array
    """(channels, blocks down, blocks across, rows of the matrix), in the picture's units."""
    matrix: Array
    block: Size
    shape: tuple[int, ...]
    """The picture's (rows, columns) or (rows, columns, channels)."""
    dtype: np.dtype
    """The picture's type."""
    scale: float | None
    """The pixel value that counts as 1; None where it is not known."""
    noise: float
    """The deviation of each value's noise, as a share of `scale`."""

    def __post_init__(self) -> None:
        check_shape(self.shape)
        check_matrix(self.matrix)
        if min(self.block) < 1 or math.prod(self.block) != self.matrix.shape[1]:
            raise InputError(
                f"blocks of {self.block[0]} x {self.block[1]} do not fit "
                f"a matrix of {self.matrix.shape[1]} columns"
            )
        expected = (self.channels, *block_grid(self.size, self.block), len(self.matrix))
        if self.values.shape != expected:
            raise InputError(
                f"the measurements have shape {self.values.shape}, but the picture's shape, "
                "the block and the "
                f"matrix call for {expected}"
            )
        _check_numbers(self.values, "the measurements")
        if self.dtype.kind not in "biuf":
            raise InputError(f"a picture cannot have the type {self.dtype}")
        if not (self.scale is None or 1 / _LARGEST_VALUE <= self.scale <= _LARGEST_VALUE):
            raise InputError(f"the scale must be from 1e-100 to 1e100, not {self.scale}")
        if not 0 <= self.noise <= _LARGEST_VALUE:
            raise InputError(f"the noise must be finite and not negative, not {self.noise}")

    @property
    def size(self) -> Size:
        return self.shape[0], self.shape[1]

    @property
    def channels(self) -> int:
        return math.prod(self.shape[2:])

    @property
    def rate(self) -> float:
        """Measurements a pixel, in a whole block."""
        return float(self.matrix.shape[0] / self.matrix.shape[1])


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (2, 3) or min(shape) < 1 or math.prod(shape[2:]) > 4:
        raise InputError(
            f"the shape must be (rows, columns) or (rows, columns, up to 4 channels), not {shape}"
        )


def check_matrix(matrix: Array) -> None:
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"the matrix must have a row for each measurement, not the shape {matrix.shape}")
    rows, columns = matrix.shape
    if rows > columns:
        raise InputError(
            f"the matrix has more rows ({rows:,}) than columns ({columns:,}); it needs a row for each "
            "measurement and a column for each pixel of a block, so transpose it"
        )
    if columns > LARGEST_BLOCK**2:
        raise InputError(
            f"the matrix has {columns:,} columns, past the limit of {LARGEST_BLOCK**2:,}; use smaller blocks"
        )
    if _check_numbers(matrix, "the matrix") < 1 / _LARGEST_VALUE:
        raise InputError("the matrix is all zero, so it measures nothing")


def _check_numbers(array: Array, name: str) -> float:
    """Returns the largest size."""
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if broken := array.size - np.count_nonzero(np.isfinite(array)):
        raise InputError(f"{broken:,} value(s) of {name} are NaN or infinite")
    largest = max(float(array.max()), -float(array.min()))
    if largest > _LARGEST_VALUE:
        raise InputError(f"a value of {name} is past the limit of {_LARGEST_VALUE:g}")
    return largest
