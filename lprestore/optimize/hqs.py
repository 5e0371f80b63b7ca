"""Half-quadratic splitting (Zuo et al. 2013, Algorithm 3; Cao et al. 2013, Algorithm 1)."""

from collections.abc import Iterator, Sequence

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.optimize.problem import Problem
from lprestore.shrinkage.shrinker import Shrinker


class HalfQuadraticSplitting:
    """Minimise |k * x - y|^2 / 2 + lam (eta |Gx - d|^2 / 2 + sum |d|^p) while eta grows:

    d = shrink(Gx) with weight 1 / eta
    x = (K'K + lam eta G'G)^-1 (K'y + lam eta G'd)
    """

    def __init__(self, problem: Problem, solver: str, etas: Sequence[float], steps: int) -> None:
        self._problem, self._x = problem, np.empty_like(problem.data.frame.planes)
        self._schedule = [(eta, Shrinker(solver, 1 / eta, problem.p, steps)) for eta in etas]
        self._misfits: dict[int, float | None] = {}

    def steps(self) -> Iterator[float]:
        data = self._problem.data
        for done, (eta, shrinker) in enumerate(self._schedule):
            for channel, x in enumerate(self._x):
                if done:
                    data.refresh(channel, x)
                self._update(channel, x if done else data.frame.planes[channel], eta, shrinker)
            yield (done + 1) / len(self._schedule)

    def estimate(self) -> Float32:
        return self._x

    def energy(self) -> float:
        return self._problem.energy(self._x, self._misfits)

    def _update(self, channel: int, last: Float32, eta: float, shrinker: Shrinker) -> None:
        problem, address, constants = self._problem, shrinker.address, shrinker.constants
        self._misfits[channel] = problem.data.solve(
            channel,
            lambda top, strip: problem.differences.shrunk_adjoint(last, top, address, constants, strip),
            problem.form,
            problem.weights[channel] * eta,
            self._x[channel],
        )
