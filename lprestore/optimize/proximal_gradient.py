"""GISA for any linear operator (Zuo et al. 2013, Algorithm 2):

    minimise over x:   |A x - y|^2 / 2 + lam sum |x_i|^p

A step is x = shrink(z - A'(A z - y) / L; lam / L). Plain GISA takes it from z = x. FISTA (Beck and Teboulle
2009) takes it from a point ahead of x, and TwIST (Bioucas-Dias and Figueiredo 2007) mixes it with the last
two iterates. Both fall back on the plain step where theirs would raise the energy.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError
from lprestore.core.iteration import Run, Watch, iterate
from lprestore.settings.sparse_code import SparseCodeSettings
from lprestore.shrinkage.shrinker import Shrinker
from lprestore.shrinkage.threshold import lam_for_threshold

_POWER_STEPS = 12
_STAGE_FACTOR = 0.7
_STAGE_TOLERANCE = 1e-3
_STAGE_ITERATIONS = 200
# TwIST's two weights, for eigenvalues of A'A / L between 0.01 and 1.
_TWIST_ALPHA = 1 + (0.9 / 1.1) ** 2
_TWIST_BETA = 2 * _TWIST_ALPHA / 1.01


@dataclass(frozen=True, kw_only=True)
class Coded(Run):
    x: Array
    reason: str
    """Why it stopped: "converged" or "iteration limit"."""


class _Point(NamedTuple):
    x: Float64
    image: Float64
    """A x. Mixing it as x is mixed saves a product."""


def _mixed(*terms: tuple[float, _Point]) -> _Point:
    return _Point(*(np.asarray(sum(weight * point[part] for weight, point in terms)) for part in range(2)))


class Gisa:
    def __init__(
        self, operator: LinearOperator, y: Float64, lam: float, p: float, settings: SparseCodeSettings
    ) -> None:
        self._operator, self._y, self._p, self._settings = operator, y, p, settings
        self._point = self._before = _Point(np.zeros(operator.shape[1]), np.zeros_like(y))
        self._bound = _squared_norm(operator)
        self._wanted = self.lam = lam
        if settings["continuation"]:
            largest = float(np.abs(operator.rmatvec(y)).max()) / self._bound
            self.lam = max(_STAGE_FACTOR * self._bound * lam_for_threshold(largest, p), lam)
        self.reason = "iteration limit"

    def steps(self) -> Iterator[float]:
        limit, streak, in_stage = self._settings["iterations"], 0, 0
        for done in range(1, limit + 1):
            # Whatever the limit, half of it is left for the lambda that was asked for.
            self.lam = self.lam if 2 * done <= limit else self._wanted
            point, change = self._accelerated(streak)
            if streak and self._energy_at(point) > self.energy():
                streak, (point, change) = 0, self._accelerated(0)
            self._before, self._point = self._point, point
            streak, in_stage = streak + 1, in_stage + 1
            yield done / limit
            size = np.linalg.norm(point.x)
            if self.lam > self._wanted:
                if change <= _STAGE_TOLERANCE * size or in_stage == _STAGE_ITERATIONS:
                    self.lam, in_stage = max(_STAGE_FACTOR * self.lam, self._wanted), 0
            elif change <= self._settings["tolerance"] * size:
                self.reason = "converged"
                return

    def estimate(self) -> Float64:
        return self._point.x

    def energy(self) -> float:
        """At the lambda of the current stage."""
        return self._energy_at(self._point)

    def _accelerated(self, streak: int) -> tuple[_Point, float]:
        """The next point after `streak` steps without a rise, and how far the shrinkage step moved."""
        start, kind = self._point, self._settings["acceleration"] if streak else "none"
        if kind == "fista":
            momentum = streak / (streak + 3)
            start = _mixed((1 + momentum, start), (-momentum, self._before))
        point = self._step_from(start)
        change = float(np.linalg.norm(point.x - start.x))
        if kind == "twist" and change > self._settings["tolerance"] * np.linalg.norm(point.x):
            weights = 1 - _TWIST_ALPHA, _TWIST_ALPHA - _TWIST_BETA, _TWIST_BETA
            terms = zip(weights, (self._before, start, point), strict=True)
            # The mix would fill in the zeros, where the penalty is steepest.
            x = _mixed(*terms).x * (point.x != 0)
            point = _Point(x, self._operator.matvec(x))
        return point, change

    def _step_from(self, start: _Point) -> _Point:
        gradient = self._operator.rmatvec(start.image - self._y)
        while True:
            shrink = Shrinker(self._settings["solver"], self.lam / self._bound, self._p, dtype=np.float64)
            x = shrink(start.x - gradient / self._bound)
            image = self._operator.matvec(x)
            stretched, moved = np.linalg.norm(image - start.image), np.linalg.norm(x - start.x)
            # Power iteration may fall short of |A|^2, and then the step could raise the energy.
            if not stretched > math.sqrt(self._bound) * moved + 1e-6 * np.linalg.norm(image) or not moved:
                return _Point(x, image)
            self._bound *= 1.2

    def _energy_at(self, point: _Point) -> float:
        penalty = np.sum(np.abs(point.x[point.x != 0]) ** self._p)
        return float(np.sum(np.square(point.image - self._y)) / 2 + self.lam * penalty)


def _squared_norm(operator: LinearOperator) -> float:
    vector = np.random.RandomState(0).standard_normal(operator.shape[1])
    for _ in range(_POWER_STEPS):
        vector = operator.rmatvec(operator.matvec(vector / np.linalg.norm(vector)))
        if not np.isfinite(vector).all():
            raise InputError("A holds NaN or infinity")
        if not vector.any():
            return 1.0
    return 1.05 * float(np.linalg.norm(vector))


def code(operator: LinearOperator, y: Float64, lam: float, p: float, settings: SparseCodeSettings) -> Coded:
    method = Gisa(operator, y, lam, p, settings)
    run = iterate(method, Watch(trace=True, measure=lambda _: {"lambda": method.lam}))
    return Coded(x=method.estimate(), reason=method.reason, **vars(run))
