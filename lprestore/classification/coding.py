"""What the three methods share: the dictionary of training samples, and the search for a batch's codes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.shrinkage.shrinker import Shrinker

# Directions with less of the largest one's energy than this are rounding error.
_LEAST_ENERGY = 1e-12
_SPACING_PROBES = 256
_GISA_STEPS = 3
# The share of the iterations over which an exponent falls from 1 to p.
_EASING = 0.85


def leading_directions(rows: Array, count: int | None = None) -> tuple[Float32, Float32]:
    """The largest singular values of `rows`, and their directions in feature space as rows."""
    matrix = rows.astype(np.float64)
    wide = matrix.shape[0] < matrix.shape[1]
    energies, vectors = np.linalg.eigh(matrix @ matrix.T if wide else matrix.T @ matrix)
    kept = np.flatnonzero(energies > _LEAST_ENERGY * energies[-1])[::-1][:count]
    sizes, vectors = np.sqrt(energies[kept]), vectors[:, kept]
    directions = (vectors / sizes).T @ matrix if wide else vectors.T
    return sizes.astype(np.float32), np.ascontiguousarray(directions, np.float32)


class Dictionary:
    """`atoms` holds a training sample a row, in the order of their classes; `class_sizes` counts them."""

    def __init__(self, atoms: Float32, class_sizes: Array, rank: int | None = None) -> None:
        self.atoms = atoms
        self._bounds = [0, *np.cumsum(class_sizes).tolist()]
        # atoms = _left @ _right, with orthonormal columns on the left and orthogonal rows on the right.
        sizes, left = leading_directions(atoms.T, rank)
        self._left = np.ascontiguousarray(left.T)
        self._right = (left.astype(np.float64) @ atoms).astype(np.float32)
        self.energies = sizes**2
        self.lengths = np.maximum(np.linalg.norm(atoms, axis=1), np.finfo(np.float32).tiny)
        self.spacing = self._spacing()

    def correlate(self, targets: Float32) -> Float32:
        """All that `ridge` needs to know of its targets."""
        return targets @ self._right.T

    def ridge(self, correlations: Float32, centres: Float32, pull: float) -> tuple[Float32, Float32]:
        """The codes a that minimise |target - a @ atoms|^2 + pull |a - centre|^2, and `expand`'s argument.

        The factors make any `pull` equally cheap, and are no larger than the atoms.
        """
        inside = centres @ self._left
        change = (correlations - self.energies * inside) / (self.energies + np.float32(pull))
        codes = change @ self._left.T
        codes += centres
        return codes, inside + change

    def expand(self, coordinates: Float32) -> Float32:
        """codes @ atoms, from the second result of `ridge`."""
        return coordinates @ self._right

    def class_parts(self, codes: Float32) -> Iterator[Float32]:
        """For each class, what its own atoms contribute to every sample."""
        for start, stop in pairwise(self._bounds):
            yield codes[:, start:stop] @ self.atoms[start:stop]

    def nearest(self, samples: Float32) -> Float32:
        """For each sample, the atom at the smallest angle."""
        return np.asarray(self.atoms[np.argmax(samples @ self.atoms.T / self.lengths, axis=1)])

    def _spacing(self) -> float:
        """The typical squared sine of the angle between an atom and its nearest distinct neighbour."""
        probes = slice(None, None, -(-len(self.atoms) // _SPACING_PROBES))
        cosines = (self.atoms[probes] / self.lengths[probes, None]) @ self.atoms.T / self.lengths
        sines = 1 - cosines**2
        return float(np.median(np.where(sines > 1e-5, sines, 1).min(axis=1)))


@dataclass
class Coding(ABC):
    """The search for the codes of one batch of samples: a `Method` for `iterate`."""

    dictionary: Dictionary
    samples: Float32
    solver: str

    def __post_init__(self) -> None:
        self.codes: Float32 = np.zeros((len(self.samples), len(self.dictionary.atoms)), np.float32)

    @abstractmethod
    def steps(self) -> Iterator[float]: ...

    @abstractmethod
    def energies(self) -> Array:
        """Each sample's objective."""

    def estimate(self) -> Float32:
        return self.codes

    def energy(self) -> float:
        return float(self.energies().sum())

    def cleaned(self) -> Float32:
        """What the classes compete to explain."""
        return self.samples

    def size(self, differences: Float32) -> Array:
        """How a class's residual is measured."""
        return np.asarray(np.linalg.norm(differences, axis=1))

    def class_residuals(self) -> Array:
        """(samples, classes): the share of each sample that each class leaves unexplained."""
        targets = self.cleaned()
        sizes = np.stack([self.size(targets - part) for part in self.dictionary.class_parts(self.codes)], 1)
        whole = self.size(targets)[:, None]
        return np.asarray(np.divide(sizes, whole, out=np.ones_like(sizes), where=whole > 0))


def shrinker(solver: str, lam: float, p: float) -> Shrinker:
    return Shrinker(solver, lam, p, _GISA_STEPS if solver == "gisa" else None)


def eased_shrinker(solver: str, lam: float, p: float, done: float, typical: float) -> Shrinker:
    """The shrinkage once the share `done` of the iterations has passed.

    Starting convex and bending the penalty slowly keeps the codes out of poor local minima. On the way, a
    coefficient of `typical` size keeps its price. GISA serves until then, as not every solver takes every p.
    """
    if p == 1 or done >= _EASING:
        return shrinker(solver, lam, p)
    exponent = 1 + (p - 1) * done / _EASING
    return shrinker("gisa", lam * typical ** (p - exponent), exponent)


def schedule(first: float, last: float, iterations: int) -> Iterator[tuple[float, float]]:
    """For each iteration, the share done once it ends and a value that moves geometrically."""
    for index, value in enumerate(np.geomspace(first, last, iterations), 1):
        yield index / iterations, float(value)


def penalty(values: Array, p: float) -> Array:
    """The sum of |value|^p along each row, with 0^0 = 0."""
    return np.asarray(np.sum(np.abs(values) ** p * (values != 0), axis=1, dtype=np.float64))
