"""IRLS and IRL1, which reweight the whole problem in place of splitting it (Zuo et al. 2013, section 2).

Both smooth |g|^p by an epsilon that falls over the run, as Chartrand and Yin (2008) advise, and start each
weighted problem from the last solution.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.errors import SettingError
from lprestore.operators.conjugate_gradients import conjugate_gradients
from lprestore.operators.fft.strips import rows_of
from lprestore.optimize.problem import Problem

# The share of the caller's epsilons that is used. More smoothing leaves a higher energy, and gains no PSNR.
_SMOOTHING = 0.2


class ReweightedMethod(ABC):
    def __init__(self, problem: Problem, epsilons: Sequence[float], inner_steps: int) -> None:
        if problem.p == 0:
            raise SettingError("irls and irl1 need p above 0, where their weights vanish; gisa takes p = 0")
        self.problem, self.x = problem, problem.data.frame.planes.copy()
        self._epsilons = [_SMOOTHING * epsilon for epsilon in epsilons]
        self._inner_steps = inner_steps

    def steps(self) -> Iterator[float]:
        for done, epsilon in enumerate(self._epsilons, 1):
            for channel, x in enumerate(self.x):
                sizes = [_sizes(group) for group in self.problem.differences.forward(x)]
                self._solve_weighted(channel, sizes, epsilon)
            yield done / len(self._epsilons)

    def estimate(self) -> Float32:
        return self.x

    def energy(self) -> float:
        return self.problem.energy(self.x)

    @abstractmethod
    def _solve_weighted(self, channel: int, sizes: list[Float32], epsilon: float) -> None: ...


class ReweightedLeastSquares(ReweightedMethod):
    """Solve (K'MK + G'WG) x = K'My by conjugate gradients, with W = lam p (|g|^2 + epsilon^2)^(p/2 - 1).

    M keeps the observed pixels. The preconditioner is the same system with one weight everywhere.
    """

    def _solve_weighted(self, channel: int, sizes: list[Float32], epsilon: float) -> None:
        problem, x = self.problem, self.x[channel]
        data, differences, p = problem.data, problem.differences, problem.p
        lam = problem.weights[channel]
        weights: list[Array] = [lam * p * (size**2 + epsilon**2) ** (p / 2 - 1) for size in sizes]
        typical = float(np.exp(np.mean(np.log(weights))))
        observed = ~data.frame.unobserved()

        def apply(direction: Float32) -> Array:
            groups = [w * group for w, group in zip(weights, differences.forward(direction), strict=True)]
            return data.blur.adjoint(observed * data.blur.forward(direction)) + differences.adjoint(groups)

        residual = data.blur.adjoint(observed * data.frame.planes[channel]) - apply(x)
        x += conjugate_gradients(
            apply, residual, self._inner_steps, 0, lambda each: data.invert(each, problem.form, typical)
        )


class ReweightedL1(ReweightedMethod):
    """Minimise |k * x - y|^2 / 2 + lam sum w |g| by ADMM, with w = p (|g| + epsilon)^(p - 1)."""

    def _solve_weighted(self, channel: int, sizes: list[Float32], epsilon: float) -> None:
        problem, x = self.problem, self.x[channel]
        weights = [problem.p * (size + epsilon) ** (problem.p - 1) for size in sizes]
        # ADMM is fastest where it cuts a typical group by a small gradient, which scales with the contrast.
        eta = float(np.mean(weights)) / (self._epsilons[0] / 2)
        duals = [np.zeros_like(group) for group in problem.differences.forward(x)]
        for _ in range(self._inner_steps):
            targets = []
            for group, dual, weight in zip(problem.differences.forward(x), duals, weights, strict=True):
                group += dual
                np.multiply(group, weight / np.maximum(eta * _sizes(group), weight), out=dual)
                targets.append(group - 2 * dual)
            target = rows_of(problem.differences.adjoint(targets))
            problem.data.solve(channel, target, problem.form, problem.weights[channel] * eta, x)
            problem.data.refresh(channel, x, relaxation=1.0)


REWEIGHTINGS: dict[str, type[ReweightedMethod]] = {"irls": ReweightedLeastSquares, "irl1": ReweightedL1}


def _sizes(group: Float32) -> Float32:
    return np.asarray(np.sqrt(np.square(group).sum(axis=0)))
