"""Data terms that treat marked pixels apart: unobserved ones, clipped ones and outliers."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32, Mask
from lprestore.core.compiler import compiled
from lprestore.datafits.base import DataTerm, Strip
from lprestore.shrinkage.shrinker import UnitShrinker

_ERROR_NOISES, _ERROR_SPREADS = 8.0, 2.0


@dataclass(frozen=True)
class Unobserved:
    """Holes, masked pixels and all beyond an open border cost nothing. The others cost `term`."""

    term: DataTerm
    missing: Mask

    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        self.term.prox(where, t, step, out)
        _keep(self.missing[where].ravel(), t.ravel(), out.ravel())

    def value(self, where: Strip, z: Float32) -> Float32:
        return np.where(self.missing[where], np.float32(0), self.term.value(where, z))


@compiled
def _keep(missing: Mask, t: Float32, out: Float32) -> None:
    for j in range(len(out)):
        given, moved = t[j], out[j]
        out[j] = given if missing[j] else moved


@dataclass(frozen=True)
class Clipped:
    """A clipped pixel only says that z is at least y, so it costs `term` below y and nothing above."""

    term: DataTerm
    y: Float32
    clipped: Mask

    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        self.term.prox(where, t, step, out)
        _never_lower(self.clipped[where].ravel(), t.ravel(), out.ravel())

    def value(self, where: Strip, z: Float32) -> Float32:
        return self.term.value(where, np.where(self.clipped[where], np.minimum(z, self.y[where]), z))


@compiled
def _never_lower(clipped: Mask, t: Float32, out: Float32) -> None:
    for j in range(len(out)):
        out[j] = max(out[j], t[j]) if clipped[j] else out[j]


@dataclass(frozen=True)
class Outlying(Unobserved):
    """Hot pixels and cosmic rays: y = z + noise + e, with an lp penalty on the errors e.

    A pixel whose error survives the shrinkage is `missing` until the next `revise`.
    """

    may_err: Mask
    shrinker: UnitShrinker

    def revise(self, residuals: Float32) -> None:
        """`residuals` are y - z in deviations of the noise, as (..., rows, columns)."""
        # What the neighbours' residuals have too, as a level or as a spread, is detail that x still lacks.
        low, middle, high = neighbour_ranks(residuals)
        errors = _ERROR_NOISES * self.shrinker.shrink((residuals - middle) / np.float32(_ERROR_NOISES))
        stands_out = np.abs(errors) > _ERROR_SPREADS * (high - low)
        np.logical_and(self.may_err, stands_out.reshape(self.missing.shape), out=self.missing)


def neighbour_ranks(planes: Float32) -> Float32:
    """The second lowest, the median and the second highest of each pixel's eight neighbours."""
    padded = np.pad(planes.reshape(-1, *planes.shape[-2:]), ((0, 0), (1, 1), (1, 1)), "reflect")
    ranks = np.empty((3, len(padded), *planes.shape[-2:]), np.float32)
    _rank_neighbours(padded, np.empty((8, planes.shape[-1]), np.float32), ranks)
    return ranks.reshape(3, *planes.shape)


@compiled
def _rank_neighbours(padded: Float32, ring: Float32, ranks: Float32) -> None:
    width = ranks.shape[3]
    for plane in range(len(padded)):
        for row in range(ranks.shape[2]):
            for index in range(8):
                down, across = divmod(index + (index >= 4), 3)
                for j in range(width):
                    ring[index, j] = padded[plane, row + down, across + j]
            for sweep in range(8):  # an odd-even sort, of all the row's pixels at once
                for index in range(sweep % 2, 7, 2):
                    first, second = ring[index], ring[index + 1]
                    for j in range(width):
                        first[j], second[j] = min(first[j], second[j]), max(first[j], second[j])
            for j in range(width):
                ranks[0, plane, row, j], ranks[2, plane, row, j] = ring[1, j], ring[6, j]
                ranks[1, plane, row, j] = (ring[3, j] + ring[4, j]) / 2
