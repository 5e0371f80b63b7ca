"""One pass of the prior over a picture: match, shrink, put back and average (Zhao et al. 2016, eq. 12)."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import CompileError
from lprestore.core.threads import in_parallel
from lprestore.priors.lowrank import LANES, groups, lapack
from lprestore.priors.lowrank.groups import Window
from lprestore.priors.lowrank.matching import table_shape
from lprestore.shrinkage.shrinker import UnitShrinker

# Reference patches along a tile's side, and the tiles whose sums are held at once.
_TILE = 16
_WAVE = 128

Area = tuple[slice, slice, slice]


@dataclass(frozen=True)
class Grouping:
    patch: int
    """A patch's side."""
    size: int
    """Patches in a group; at most (2 search + 1)^2."""
    search: int
    """How far from its reference a patch may lie; at most 31."""
    stride: int
    """From one reference patch to the next; at most `patch`."""


def shrink_picture(
    planes: Float32,
    guide: Float32,
    noise: Array | float,
    grouping: Grouping,
    shrinker: UnitShrinker,
    random: np.random.RandomState,
) -> tuple[Float32, float]:
    """Remove from `planes` the singular values that noise of this deviation could have made.

    `planes` is (channels, rows, columns), and `noise` broadcasts against it. Patches are matched in `guide`,
    around a grid of references that `random` shifts. Also returns the penalty, lam sum s^p over the shrunk
    singular values, on the scale of |z - planes|^2 / 2.
    """
    patch, stride = grouping.patch, grouping.stride
    # Mirrored margins let references straddle the border, so border pixels are covered as others are.
    margin = grouping.search + patch
    variances = np.broadcast_to(np.square(noise, dtype=np.float32), planes.shape)
    padding = (0, 0), (margin, margin + LANES), (margin, margin + LANES)
    padded = [np.pad(each, padding, "symmetric") for each in (guide[None], planes, variances)]
    rows, columns = (
        np.arange(margin - random.randint(stride), margin + max(side - patch, 0) + stride, stride)
        for side in guide.shape
    )
    tiles = [_Tile(down, across, grouping) for down in _split(rows) for across in _split(columns)]
    sums, counts = np.zeros_like(padded[1]), np.zeros_like(padded[0])
    penalty = 0.0
    for first in range(0, len(tiles), _WAVE):
        wave = tiles[first : first + _WAVE]
        in_parallel(lambda tile: tile.shrink(padded, shrinker), wave)
        # Added in a fixed order, so the result does not depend on the threads.
        penalty += sum(tile.hand_over(sums, counts) for tile in wave)
    height, width = guide.shape
    down = reduce(np.add, (counts[0, margin - i : margin - i + height] for i in range(patch)))
    coverage = sum(down[:, margin - j : margin - j + width] for j in range(patch))
    uses_per_pixel = len(rows) * len(columns) * grouping.size * patch**2 / guide.size
    average = sums[:, margin : margin + height, margin : margin + width] / coverage
    return average.astype(np.float32, copy=False), shrinker.lam * penalty / uses_per_pixel


def _shrink_groups(*arguments: Any) -> float:
    try:
        return groups.shrink_groups(*arguments)
    except CompileError:
        return lapack.shrink_groups(*arguments)


def _split(positions: Array) -> list[Array]:
    return np.array_split(positions, -(-len(positions) // _TILE))


class _Tile:
    """Some references, and the area that their groups can touch. It is small enough for a core's cache."""

    def __init__(self, rows: Array, columns: Array, grouping: Grouping) -> None:
        self._rows, self._columns, self._grouping = rows, columns, grouping

    def shrink(self, padded: list[Float32], shrinker: UnitShrinker) -> None:
        patch, search, size = self._grouping.patch, self._grouping.search, self._grouping.size
        reaches = table_shape(search)
        down, across = (
            slice(positions[0] - search, positions[-1] - search + reach + patch - 1)
            for positions, reach in zip((self._rows, self._columns), reaches, strict=True)
        )
        self._area: Area = slice(None), down, across
        guide, values, variances = (each[self._area].copy() for each in padded)
        self._sums, self._counts = np.zeros(values.shape, np.float32), np.zeros(guide.shape, np.float32)
        flat = (each.reshape(len(each), -1) for each in (values, variances, self._sums, self._counts))
        corners = np.empty((len(self._rows), len(self._columns), 2), np.intp)
        corners[..., 0], corners[..., 1] = self._rows[:, None] - down.start, self._columns - across.start
        references = corners.reshape(-1, 2)
        self._penalty = _shrink_groups(Window(guide[0], *flat), references, patch, search, size, shrinker)

    def hand_over(self, sums: Float32, counts: Float32) -> float:
        """Add this tile's share to the picture's, free it, and return its penalty."""
        sums[self._area] += self._sums
        counts[self._area] += self._counts
        del self._sums, self._counts
        return self._penalty
