"""A smooth field of kernels: the same alternation in a grid of windows, each tied to its neighbours.

A roll, a wide lens's perspective and a rolling shutter each make a shake differ over the frame. The field
starts from one kernel at a coarse scale, where the differences are a pixel or so, and follows them.
"""

import math

import numpy as np
from scipy import ndimage

from lprestore.blind.cells import grid_for
from lprestore.blind.shake.alternation import Alternation, improved_together
from lprestore.blind.shake.fitting import FitSettings
from lprestore.blind.shake.pyramid import ZOOM, Pyramid
from lprestore.blind.shake.shaping import extent
from lprestore.core.arrays import Array, Float32
from lprestore.core.iteration import Progress
from lprestore.estimation.windows import window_starts

_LEAST_CELL, _CELL_KERNELS, _MOST_CELLS = 130, 2.5, 5
_OVERLAP, _LARGEST_WINDOW = 1.2, 200
# The ties fall as a Gaussian of this many cells, to a floor by which a blank sky follows the whole frame.
_TIE_REACH, _LEAST_TIE = 0.5, 0.003
# The first scale is that at which the kernel has this extent, unless the picture would be too small.
_FIRST_EXTENT, _LEAST_SIDE = 9, 100
_ALTERNATION = Alternation(
    6e-4, 1.5e-4, 4, FitSettings(2, roll_off=2, sparsity=1, path_level=1, ridge=0.08), steps=6
)


def kernel_field(pyramid: Pyramid, start: Array, area_weight: float, progress: Progress | None) -> Float32:
    """(rows, columns, kernel rows, kernel columns) for a grid of equal cells over the pyramid's scene."""
    grid = grid_for(pyramid.scene.values.shape, max(_LEAST_CELL, _CELL_KERNELS * extent(start)), _MOST_CELLS)
    places = np.indices(grid).reshape(2, -1)
    distances = np.square(places[:, None] - places[..., None]).sum(axis=0)
    ties = np.exp(-distances / (2 * _TIE_REACH**2)) + _LEAST_TIE
    first = min(max(round(math.log(extent(start) / _FIRST_EXTENT, ZOOM)), 1), pyramid.level_for(_LEAST_SIDE))
    kernels = np.array([np.pad(start, 2)] * len(ties))
    for level in range(first, -1, -1):
        scene = (pyramid.as_text if area_weight else pyramid).at(level)
        shape = scene.values.shape
        kernels = _rescaled(kernels, ZOOM**-level if level == first else ZOOM, min(shape) // 4)
        rows, columns = sides = [
            min(round(min(_OVERLAP * length / cells, _LARGEST_WINDOW)) + side, length)
            for length, cells, side in zip(shape, grid, kernels[0].shape, strict=True)
        ]
        tops, lefts = map(window_starts, shape, sides, grid)
        windows = [
            scene.cut(np.s_[top : top + rows, left : left + columns]) for top in tops for left in lefts
        ]
        kernels = improved_together(kernels, windows, ties, _ALTERNATION, area_weight)
        if progress:
            progress(2.0**-level)
    return np.reshape(kernels, (*grid, *kernels[0].shape))


def _rescaled(kernels: Array, zoom: float, most_reach: int) -> Float32:
    """Each about its own centre of mass, in one rectangle that leaves them all room to grow."""
    centres = [np.array(ndimage.center_of_mass(kernel)) for kernel in kernels]
    offsets = np.vstack(
        [np.argwhere(each > 0.03 * each.max()) - at for each, at in zip(kernels, centres, strict=True)]
    )
    reaches = np.minimum(zoom * (np.abs(offsets).max(axis=0) + 0.5) + 2, most_reach).astype(int)
    moved = []
    for kernel, centre in zip(kernels, centres, strict=True):
        smooth = ndimage.gaussian_filter(kernel, 0.4 / zoom * (zoom < 1), mode="constant")
        offset, shape = centre - reaches / zoom, tuple(2 * reaches + 1)
        placed = ndimage.affine_transform(smooth, [1 / zoom] * 2, offset, shape, "f4", 1, "grid-constant")
        placed[tuple(reaches)] += 1e-6  # in case all its weight lay in far corners
        moved.append(placed / placed.sum())
    return np.array(moved)
