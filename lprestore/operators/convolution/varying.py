"""A blur that varies over the frame: local convolutions, faded into each other.

    A x = sum over i of  w_i (k_i * x),     where the weights w_i add up to 1 at every pixel.

This is the interpolation of Nagy and O'Leary 1998, "Restoring images degraded by spatially variant blur".
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.operators.convolution.planar import convolve_mirrored

Box = tuple[slice, ...]

# The share of a cell's side over which its kernel gives way to its neighbour's.
_FADE = 0.6
_MUCH_NARROWER = 0.65


@dataclass(frozen=True)
class VaryingBlur:
    """The picture is cut into a grid of equal cells, each of which has one of the kernels."""

    kernels: Float64
    """(kernels, rows, columns), each with a sum of 1 and its origin at the centre."""
    cells: Array
    """(rows, columns) of the grid: the number of each cell's kernel."""
    picture_shape: tuple[int, int]

    @classmethod
    def of_grid(cls, grid: Array, picture_shape: tuple[int, ...]) -> Self:
        """From a kernel for each cell: (rows of the grid, its columns, rows, columns)."""
        kernels = grid.reshape(-1, *grid.shape[2:]).astype(np.float64)
        cells = np.arange(len(kernels)).reshape(grid.shape[:2])
        return cls(
            kernels / kernels.sum(axis=(1, 2), keepdims=True), cells, (picture_shape[0], picture_shape[1])
        )

    @property
    def typical(self) -> Float64:
        """The kernel of the cell of middling blur, among those that have any."""
        peaks = self.kernels.max(axis=(1, 2))
        numbers = sorted((each for each in self.cells.flat if peaks[each] < 1), key=lambda each: peaks[each])
        return trimmed(self.kernels[numbers[len(numbers) // 2] if numbers else self.cells[0, 0]])

    def grid_at(self, rows: Array, columns: Array) -> Float64:
        """The kernels at a grid of places in the picture."""
        down, across = (
            np.clip((places + 0.5) * cells / length, 0, cells - 1).astype(int)
            for places, cells, length in zip(
                (rows, columns), self.cells.shape, self.picture_shape, strict=True
            )
        )
        return np.asarray(self.kernels[self.cells[np.ix_(down, across)]])

    def forward(self, picture: Array) -> Float32:
        """The picture is mirrored beyond its border."""
        blurred = np.zeros(picture.shape, np.float32)
        for kernel, box, weights in self.parts(*map(range, picture.shape)):
            window, inside = with_margin(box, max(kernel.shape) // 2, picture.shape)
            blurred[box] += weights * convolve_mirrored(picture[window], kernel)[inside]
        return blurred

    def parts(self, rows: range, columns: range) -> Iterator[tuple[Float64, Box, Float32]]:
        """Each kernel that acts in a window of the picture, with its box in that window and its weights."""
        down, across = self._cell_weights(0, rows), self._cell_weights(1, columns)
        present = np.outer(down.any(axis=0), across.any(axis=0))
        for number in np.unique(self.cells[present]):
            own = present & (self.cells == number)
            box = _extent(down @ own.any(axis=1)), _extent(across @ own.any(axis=0))
            yield trimmed(self.kernels[number]), box, down[box[0]] @ own @ across[box[1]].T

    def sharper_than(self, kernel: Float64, rows: range, columns: range) -> Mask:
        """The pixels of a window that have much less blur than `kernel` gives."""
        sharper = (self._widths < _MUCH_NARROWER * width(kernel))[self.cells]
        return np.asarray(self._cell_weights(0, rows) @ sharper @ self._cell_weights(1, columns).T > 0.99)

    @cached_property
    def _widths(self) -> Float64:
        return np.array([width(kernel) for kernel in self.kernels])

    def _cell_weights(self, axis: int, span: range) -> Float32:
        """(pixels, cells) along one axis."""
        cells = self.cells.shape[axis]
        places = np.clip((np.array(span) + 0.5) * cells / self.picture_shape[axis] - 0.5, 0, cells - 1)
        distances = np.abs(places[:, None] - np.arange(cells))
        return np.asarray(np.clip(0.5 + (0.5 - distances) / _FADE, 0, 1), np.float32)


def width(kernel: Array) -> float:
    """The root mean square distance of a kernel's light from its centre of mass."""
    variance = 0.0
    for profile in kernel.sum(axis=0), kernel.sum(axis=1):
        places = np.arange(len(profile))
        variance += profile @ (places - profile @ places) ** 2
    return math.sqrt(max(variance, 0))


def trimmed(kernel: Array) -> Float64:
    """An odd-sided kernel without its empty margins, and with its origin unmoved."""
    reaches = np.abs(np.argwhere(kernel) - np.array(kernel.shape) // 2).max(axis=0)
    kept = (
        slice(side // 2 - reach, side // 2 + reach + 1)
        for side, reach in zip(kernel.shape, reaches, strict=True)
    )
    return kernel[tuple(kept)]


def with_margin(box: Box, margin: int, shape: tuple[int, ...]) -> tuple[Box, Box]:
    """The box grown by `margin` as far as `shape` allows, and the box's place in that."""
    window = tuple(
        slice(max(span.start - margin, 0), min(span.stop + margin, length))
        for span, length in zip(box, shape, strict=False)
    )
    return window, tuple(
        slice(span.start - around.start, span.stop - around.start)
        for span, around in zip(box, window, strict=True)
    )


def _extent(weights: Array) -> slice:
    used = np.flatnonzero(weights)
    return slice(int(used[0]), int(used[-1]) + 1)
