"""What the three methods have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lprestore.classification.dictionary import Dictionary
from lprestore.core.arrays import Array, Float32
from lprestore.shrinkage.shrinker import Shrinker

_GISA_STEPS = 3
# The share of the iterations over which an exponent falls from 1 to p.
_EASING = 0.85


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
        lengths: Array = np.linalg.norm(differences, axis=1)
        return lengths

    def class_residuals(self) -> Array:
        """(samples, classes): the share of each sample that each class leaves unexplained."""
        targets = self.cleaned()
        sizes = np.stack([self.size(targets - part) for part in self.dictionary.class_parts(self.codes)], 1)
        whole = self.size(targets)[:, None]
        shares: Array = np.divide(sizes, whole, out=np.ones_like(sizes), where=whole > 0)
        return shares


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
