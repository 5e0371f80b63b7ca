"""The time that the camera spent in each pose: roll, shift down and shift across.

The model is that of Whyte, Sivic, Zisserman and Ponce 2012, "Non-uniform deblurring for shaken images". Near
one place a roll is a shift, so the kernel there is a sheared sum of the poses over the roll.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32
from lprestore.operators.convolution.varying import VaryingBlur

_FAINT, _FAINT_ISLAND = 0.02, 0.02
_MARGIN = 2
# A cell is so small that its kernel is off by about this many pixels at its edge.
_CELL_ERROR = 0.5
_LEAST_CELL, _MOST_CELLS = 64, 12


@dataclass(frozen=True)
class CameraPath:
    poses: Float32
    """(rolls, rows, columns), each of odd length with no movement at the centre. They sum to 1."""
    scale: float
    """Steps of shift to a pixel of the picture."""
    shape: tuple[int, ...]
    """The picture's rows and columns."""

    @classmethod
    def around(cls, kernel: Array, scale: float, shape: tuple[int, ...]) -> Self:
        """A first guess: one kernel, with a little roll either way."""
        smooth = ndimage.gaussian_filter(np.pad(kernel, round(2 / scale)), 0.55 / scale, mode="constant")
        side = 2 * (math.ceil(scale * len(kernel) / 2) + _MARGIN) + 1
        poses = np.multiply.outer([1, 4, 1], smooth).astype(np.float32)
        return cls(pruned(_resampled(poses, np.array([1, scale, scale]), [7, side, side])), scale, shape)

    @property
    def roll_step(self) -> float:
        """In radians. It moves the frame's outer parts by about one step of shift."""
        return 2.5 / (self.scale * math.hypot(*self.shape))

    @property
    def roll_deviation(self) -> float:
        """In radians."""
        shares, steps = self.poses.sum(axis=(1, 2)), np.arange(len(self.poses))
        return math.sqrt(shares @ (steps - shares @ steps) ** 2) * self.roll_step

    def enlarged(self, scale: float) -> Self:
        """With room round the poses to grow into."""
        zoom = scale / self.scale
        reaches = np.abs(np.argwhere(self.poses) - ndimage.center_of_mass(self.poses)).max(axis=0)
        shape = [2 * (math.ceil(zoom * reach) + _MARGIN) + 1 for reach in reaches]
        return replace(self, poses=_resampled(self.poses, np.full(3, zoom), shape), scale=scale)

    def kernels(self, rows: Array, columns: Array, scale: float) -> Float32:
        """(rows, columns, side, side): the kernels at a grid of places in the picture reduced to `scale`."""
        path = self.enlarged(scale) if scale > 1.01 * self.scale else self
        used = path.poses > _FAINT * path.poses.max()
        roll, down, across = (np.argwhere(used) - np.array(used.shape) // 2).T
        y, x = (places + 0.5 - scale * n / 2 for places, n in zip((rows, columns), self.shape, strict=True))
        down = down * scale / path.scale + np.outer(x, roll * path.roll_step)
        across = across * scale / path.scale - np.outer(y, roll * path.roll_step)
        reach = math.floor(max(np.abs(down).max(), np.abs(across).max())) + 1
        offsets = np.arange(-reach, reach + 1, dtype=np.float32)[:, None]
        # Each pose is shared between the four pixels round it.
        down, across = (np.maximum(1 - np.abs(e[:, None].astype("f4") - offsets), 0) for e in (down, across))
        weighted = down * (path.poses[used] / path.poses[used].sum())
        return np.asarray(weighted[None] @ across.swapaxes(1, 2)[:, None])

    def blur(self, shape: tuple[int, ...]) -> VaryingBlur:
        """For the picture at the size `shape`."""
        cell = max(2 * _CELL_ERROR / (self.roll_deviation + 1e-9), _LEAST_CELL, max(shape) / _MOST_CELLS)
        counts = (max(round(length / cell), 1) for length in shape)
        rows, columns = (
            (np.arange(n) + 0.5) * length / n - 0.5 for n, length in zip(counts, shape, strict=True)
        )
        zoom = shape[0] / self.shape[0]
        # Poses are spread out no further than the fit's own picture; the kernels are enlarged from there.
        grid = self.kernels(rows / zoom, columns / zoom, 1.0)
        return VaryingBlur.of_grid(grid if zoom == 1 else _zoomed(grid, zoom), shape)


def pruned(poses: Float32) -> Float32:
    """Without faint poses, and without islands that hold little of the time."""
    poses = np.where(poses > _FAINT * poses.max(), poses, 0)
    islands, _ = ndimage.label(poses, np.ones((3, 3, 3)))
    weights = np.bincount(islands.ravel(), poses.ravel())
    poses = np.where(weights[islands] >= min(_FAINT_ISLAND * poses.sum(), weights.max()), poses, 0)
    return np.asarray(poses / poses.sum())


def _resampled(poses: Float32, zooms: Array, shape: list[int]) -> Float32:
    """About their centre of mass, so that the restored picture stays where the blurred one is."""
    offset = np.array(ndimage.center_of_mass(poses)) - np.array(shape) // 2 / zooms
    moved = ndimage.affine_transform(poses, 1 / zooms, offset, shape, order=1, mode="grid-constant")
    return np.asarray(moved / moved.sum())


def _zoomed(grid: Float32, zoom: float) -> Float32:
    reach = grid.shape[-1] // 2
    places = np.arange(-math.ceil(reach * zoom), math.ceil(reach * zoom) + 1) / zoom
    linear = np.maximum(1 - np.abs(places[:, None] - np.arange(-reach, reach + 1)), 0).astype(np.float32)
    return np.asarray(linear @ grid @ linear.T)
