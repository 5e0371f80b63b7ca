"""Half-quadratic splitting (Zuo et al. 2013, Algorithm 3; Cao et al. 2013, Algorithm 1)."""

from collections.abc import Iterator, Sequence

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.deconvolution.problem import Deblurrer, Problem
from lprestore.shrinkage.shrinker import Shrinker


class Splitting(Deblurrer):
    """Minimise |k * x - y|^2 / 2 + lam (eta |Gx - d|^2 / 2 + sum |d|^p) while eta grows:

    d = shrink(Gx) with weight 1 / eta
    x = (K'K + lam eta G'G)^-1 (K'y + lam eta G'd)
    """

    def __init__(self, problem: Problem, solver: str, etas: Sequence[float], steps: int) -> None:
        super().__init__(problem, np.empty_like(problem.data.frame.planes))
        self._schedule = [(eta, Shrinker(solver, 1 / eta, problem.p, steps)) for eta in etas]

    def steps(self) -> Iterator[float]:
        data = self.problem.data
        for done, (eta, shrinker) in enumerate(self._schedule):
            for channel, x in enumerate(self.x):
                if done:
                    data.refresh(channel, x)
                self._update(channel, x if done else data.frame.planes[channel], eta, shrinker)
            yield (done + 1) / len(self._schedule)

    def _update(self, channel: int, last: Float32, eta: float, shrinker: Shrinker) -> None:
        problem, address = self.problem, shrinker.address
        self._misfits[channel] = problem.data.solve(
            channel,
            lambda top, strip: problem.penalty.pull(last, top, address, shrinker.constants, strip),
            problem.form,
            problem.weights[channel] * eta,
            self.x[channel],
        )
