"""A blur that varies over the frame: local convolutions, faded into each other.

    A x = sum over i of  w_i (k_i * x),     where the weights w_i add up to 1 at every pixel.

This is the interpolation of Nagy and O'Leary 1998, "Restoring images degraded by spatially variant blur".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.operators.convolution.periodic import convolve_mirrored

Box = tuple[slice, ...]

# The share of a cell's side over which its kernel gives way to its neighbour's.
_FADE = 0.6
_MUCH_NARROWER = 0.65
_FAINT = 0.005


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

    def cells_at(self, rows: Array, columns: Array) -> Array:
        """The numbers of the kernels at a grid of places in the picture."""
        down, across = (
            np.clip((places + 0.5) * cells / length, 0, cells - 1).astype(int)
            for places, cells, length in zip(
                (rows, columns), self.cells.shape, self.picture_shape, strict=True
            )
        )
        return np.asarray(self.cells[np.ix_(down, across)])

    def forward(self, picture: Array) -> Float32:
        """The picture is mirrored beyond its border."""
        blurred = np.zeros(picture.shape, np.float32)
        for kernel, box, weights in self.parts(*map(range, picture.shape)):
            window, inside = with_margin(box, max(kernel.shape) // 2, picture.shape)
            blurred[box] += weights * convolve_mirrored(picture[window], kernel)[inside]
        return blurred

    def adjoint(self, blurred: Array) -> Float32:
        """A' y = sum over i of k_i' * (w_i y). What falls beyond the border is mirrored back."""
        picture = np.zeros(blurred.shape, np.float32)
        for kernel, box, weights in self.parts(*map(range, blurred.shape)):
            reaches = [side // 2 for side in kernel.shape]
            spread = convolve_mirrored(
                np.pad(weights * blurred[box], [(2 * reach,) * 2 for reach in reaches]), kernel[::-1, ::-1]
            )
            places = [
                np.pad(np.arange(length), 2 * reach, "symmetric")[span.start : span.stop + 4 * reach]
                for span, reach, length in zip(box, reaches, blurred.shape, strict=True)
            ]
            np.add.at(picture, np.ix_(*places), spread)
        return picture

    def parts(self, rows: range, columns: range) -> Iterator[tuple[Float64, Box, Float32]]:
        """Each kernel that acts in a window of the picture, with its box in that window and its weights."""
        down, across = self._cell_weights(0, rows), self._cell_weights(1, columns)
        present = np.outer(down.any(axis=0), across.any(axis=0))
        for number in np.unique(self.cells[present]):
            own = present & (self.cells == number)
            box = _extent(down @ own.any(axis=1)), _extent(across @ own.any(axis=0))
            yield trimmed(self.kernels[number]), box, down[box[0]] @ own @ across[box[1]].T

    def blurred_share(self, rows: range, columns: range) -> Float32:
        """For each pixel of a window, the weight of the kernels that are more than a point."""
        blurred = (self.kernels.max(axis=(1, 2)) < 1)[self.cells]
        return np.asarray(self._cell_weights(0, rows) @ blurred @ self._cell_weights(1, columns).T)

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


def covariance(kernels: Array) -> Float64:
    """(..., 2, 2): the second moments of each kernel's light about its centre of mass, down and across."""
    places = np.indices(kernels.shape[-2:], float).reshape(2, -1)
    light = kernels.reshape(*kernels.shape[:-2], -1)
    centres = light @ places.T
    squares = (light @ (places[:, None] * places).reshape(4, -1).T).reshape(*kernels.shape[:-2], 2, 2)
    return np.asarray(squares - centres[..., None] * centres[..., None, :])


def width(kernel: Array) -> float:
    """The root mean square distance of a kernel's light from its centre of mass."""
    return math.sqrt(max(np.trace(covariance(kernel)), 0))


def zoomed(kernels: Array, zoom: float) -> Float64:
    """Odd-sided (kernels, rows, columns) for the picture at `zoom` times its size. A point stays a point.

    Lanczos's filter keeps the frequencies that both sizes hold, so enlarging and reducing nearly cancel.
    """
    if zoom == 1:
        return np.asarray(kernels, np.float64)

    def along(side: int) -> Array:
        reach = math.ceil(zoom * (side // 2) + max(zoom, 1) / 2)
        distances = (np.arange(-reach, reach + 1)[:, None] - zoom * (np.arange(side) - side // 2)) / max(
            zoom, 1
        )
        return np.asarray(np.sinc(distances) * np.sinc(distances / 3) * (np.abs(distances) < 3))

    resized = along(kernels.shape[1]) @ kernels @ along(kernels.shape[2]).T
    resized[resized < _FAINT * resized.max(axis=(1, 2), keepdims=True)] = 0
    resized[kernels.max(axis=(1, 2)) == 1] = np.pad([[1.0]], [(side // 2,) * 2 for side in resized.shape[1:]])
    return np.asarray(resized / resized.sum(axis=(1, 2), keepdims=True))


def stacked(kernels: Sequence[Array]) -> Float64:
    """Odd-sided kernels, padded to one size."""
    sides = np.max([each.shape for each in kernels], axis=0)
    return np.array([np.pad(each, np.transpose([(sides - each.shape) // 2] * 2)) for each in kernels], float)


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
