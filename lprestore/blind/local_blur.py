"""A first look: whether a photograph is blurred at all, and how far its light is spread in each cell.

A cell is described at three scales, by its power in each band and direction and by the steepness of its
strongest edges. A network that was fitted on the simulated camera turns that into the second moments of the
cell's kernel. This takes a small part of the time of a search, and needs no clean edges.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from lprestore.blind.cells import grid_for, predict, windows_of
from lprestore.blind.shake.scene import reduced
from lprestore.core.arrays import Array, Float32, Float64
from lprestore.estimation.periodogram import frequencies, periodograms

SECTORS, DIRECTIONS = 8, 4
OWN_VARIANCE = 0.25
"""Added to each axis of a kernel's covariance, so that no blur has a logarithm too."""

_SIDE, _SCALES = 64, (1, 0.5, 0.25)
_LEAST_CELL, _MOST_CELLS = 64, 11
_BANDS, _RINGS = 6, 24
_TINY = 1e-9


@dataclass(frozen=True)
class LocalBlur:
    probability: float
    """That the picture has a blur that was not meant."""
    moments: Array
    """(rows, columns, 3) of the matrix logarithm of each cell's covariance: the mean of its diagonal, the
    excess across over that mean, and the entry off the diagonal."""
    certainty: Float64
    """Each cell's share of what is known, for weighted means."""

    @property
    def typical(self) -> Float64:
        return np.tensordot(self.certainty, self.moments, 2)

    @property
    def spread(self) -> float:
        """The typical kernel's deviation along its longer axis, in pixels."""
        size, stretch, skew = self.typical
        return float(np.exp((size + np.hypot(stretch, skew)) / 2))


def local_blur(brightness: Float32) -> LocalBlur:
    """`brightness` runs from 0 to 1."""
    grid = cell_grid(brightness.shape)
    cells, frame = predict("local_blur", np.hstack(cell_features(brightness, grid)))
    certainty = special.softmax(-2 * cells[:, 3].astype(float))
    return LocalBlur(float(special.expit(frame[0])), cells[:, :3].reshape(*grid, 3), certainty.reshape(grid))


def cell_grid(shape: tuple[int, ...]) -> tuple[int, int]:
    return grid_for(shape, _LEAST_CELL, _MOST_CELLS)


def cell_features(brightness: Float32, grid: tuple[int, int]) -> tuple[Float32, Float32, Float32]:
    """(cells, features) of three kinds: those with `SECTORS`, with `DIRECTIONS`, and with neither."""
    scales = [windows_of(reduced(brightness, scale), _SIDE, grid) for scale in _SCALES]
    level = np.log(scales[1].var(axis=(1, 2)) + 1e-6)[:, None]
    sectors, directions, others = [], [], [level]
    for windows in scales:
        power = periodograms(windows).reshape(len(windows), -1)
        polar, rings = (np.log(power @ each + _TINY) - level for each in _spectral_bins(_SIDE))
        sectors.append(polar)
        directions.append(_edge_statistics(windows) - level)
        others += [rings, np.stack([windows.mean(axis=(1, 2)), np.sqrt(np.mean(windows > 0.95, (1, 2)))], 1)]
    y, x = np.meshgrid(*((2 * np.arange(count) + 1) / count - 1 for count in grid), indexing="ij")
    others.append(np.hypot(y, x).reshape(-1, 1))
    return np.hstack(sectors, dtype="f4"), np.hstack(directions, dtype="f4"), np.hstack(others, dtype="f4")


def log_moments(covariances: Array) -> Array:
    """(kernels, 3) from (kernels, 2, 2), as `LocalBlur.moments` holds them."""
    variances, axes = np.linalg.eigh(covariances)
    (down, skew), (_, across) = np.einsum("nik,nk,njk->ijn", axes, np.log(variances + OWN_VARIANCE), axes)
    return np.stack([(across + down) / 2, (across - down) / 2, skew], axis=1)


@cache
def _spectral_bins(side: int) -> tuple[Float32, Float32]:
    """Matrices that average a flattened periodogram over bands times sectors, and over thin rings."""
    down, across = (each.ravel() for each in frequencies(side))
    frequency, angle = np.hypot(down, across)[:, None], np.arctan2(down, across)[:, None]
    octaves = np.log2(np.maximum(frequency, 1e-3) / 0.45) / 0.55 + np.arange(_BANDS)
    turns = (angle / np.pi * SECTORS - np.arange(SECTORS) + SECTORS / 2) % SECTORS - SECTORS / 2
    thin = frequency / 0.5 * (_RINGS + 1) - np.arange(2, _RINGS + 2)
    bands, sectors, rings = (np.maximum(1 - np.abs(each), 0) for each in (octaves, turns, thin))
    polar = (bands[:, :, None] * sectors[:, None]).reshape(len(bands), -1)
    return (polar / polar.sum(axis=0)).astype("f4"), (rings / rings.sum(axis=0)).astype("f4")


def _edge_statistics(windows: Float32) -> Array:
    """In each direction, the logarithm of the squared first and second differences: their mean, a mean that
    favours the large ones, and their maximum."""

    def shifted(down: int, across: int) -> Float32:
        return windows[:, 1 + down : _SIDE - 1 + down, 1 + across : _SIDE - 1 + across]

    statistics = []
    for down, across in (0, 1), (1, 1), (1, 0), (1, -1):
        ahead, behind = shifted(down, across) - shifted(0, 0), shifted(0, 0) - shifted(-down, -across)
        for difference in ahead + behind, ahead - behind:
            squares = np.square(difference).reshape(len(windows), -1)
            total = squares.sum(axis=1) + _TINY
            statistics += [
                total / _SIDE**2,
                np.einsum("ij,ij->i", squares, squares) / total,
                squares.max(axis=1),
            ]
    by_direction = np.log(np.array(statistics) + _TINY).reshape(DIRECTIONS, -1, len(windows))
    return np.reshape(by_direction.transpose(2, 1, 0), (len(windows), -1))
