"""Half-quadratic splitting (Zuo et al. 2013, Algorithm 3; Cao et al. 2013, Algorithm 1)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.operators.fft.strips import no_rows
from lprestore.optimize.problem import Problem
from lprestore.shrinkage.shrinker import Shrinker


class Pace(NamedTuple):
    """The defaults are the papers'."""

    wiener_weight: float | None = None
    """Start from the x-update for d = 0, with this share of the first eta, and not from y."""
    refresh_every: int = 1
    """Iterations from one guess at what was not observed to the next."""


class HalfQuadraticSplitting:
    """Minimise |k * x - y|^2 / 2 + lam (eta |Gx - d|^2 / 2 + sum |d|^p) while eta grows:

    d = Gx + r (shrink(Gx) - Gx), where shrink has the weight 1 / eta
    x = (K'K + w G'G)^-1 (K'y + w G'd), where w = lam eta / r

    The relaxation r, which is 1 in the papers, lengthens each step, and leaves the fixed points as they are.
    """

    def __init__(self, problem: Problem, solver: str, etas: Sequence[float], steps: int, pace: Pace) -> None:
        self._problem, self._pace, self._x = problem, pace, np.empty_like(problem.data.frame.planes)
        self._schedule = [(eta, Shrinker(solver, 1 / eta, problem.p, steps)) for eta in etas]
        self._misfits: dict[int, float | None] = {}

    def steps(self) -> Iterator[float]:
        for done, (eta, shrinker) in enumerate(self._schedule, 1):
            for channel, x in enumerate(self._x):
                if done > 1 and done % self._pace.refresh_every == 0:
                    self._problem.data.refresh(channel, x)
                self._update(channel, x if done > 1 else self._start(channel, eta), eta, shrinker)
            yield done / len(self._schedule)

    def estimate(self) -> Float32:
        return self._x

    def energy(self) -> float:
        return self._problem.energy(self._x, self._misfits)

    def _start(self, channel: int, eta: float) -> Float32:
        problem, x = self._problem, self._x[channel]
        if self._pace.wiener_weight is None:
            return np.asarray(problem.data.frame.planes[channel])
        weight = self._pace.wiener_weight * problem.weights[channel] * eta
        problem.data.solve(channel, no_rows, problem.form, weight, x)
        return np.asarray(x)

    def _update(self, channel: int, last: Float32, eta: float, shrinker: Shrinker) -> None:
        problem, address, constants = self._problem, shrinker.address, shrinker.constants
        self._misfits[channel] = problem.data.solve(
            channel,
            lambda top, strip: problem.differences.shrunk_adjoint(last, top, address, constants, strip),
            problem.form,
            problem.weights[channel] * eta / problem.differences.RELAXATION,
            self._x[channel],
        )
