"""The numbers behind `threshold-plot`: each solver's shrinkage curve, and the objective that it minimises."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Float64
from lprestore.shrinkage.shrinker import Shrinker
from lprestore.shrinkage.threshold import threshold

COLUMNS = ("series", "solver", "p", "lambda", "threshold", "y", "x", "objective")

_POINTS = 101
_THRESHOLDS_SHOWN = 2.2
_JUST_ABOVE = 1 + 1e-9


@dataclass(frozen=True)
class ScalarProblem:
    """(x - y)^2 / 2 + lam |x|^p, and the solvers to show on it."""

    lam: float
    p: float
    shrinkers: Mapping[str, Shrinker]

    def objective(self, x: ArrayLike, y: ArrayLike) -> Float64:
        penalty = np.where(np.equal(x, 0), 0, np.abs(x) ** self.p)
        return np.asarray(np.subtract(x, y) ** 2 / 2 + self.lam * penalty)

    def stop(self, solver: str, y: float) -> float:
        return float(self.shrinkers[solver](np.array(y)))

    def branch(self, solver: str, reach: float) -> tuple[Float64, Float64]:
        """y and x, from just above the solver's threshold to `reach`. The curve is odd, and zero before."""
        shrinker = self.shrinkers[solver]
        start = shrinker.threshold * _JUST_ABOVE
        y = start + (reach - start) * _crowded_at_zero()
        return y, shrinker(y)

    def sides(self, y: float) -> tuple[Float64, Float64]:
        """Where to draw the objective, left and right of zero. Both start just beside its cusp or jump."""
        margin = 0.3 * max(abs(y), threshold(self.lam, self.p))
        shares = np.maximum(_crowded_at_zero(), 1e-12)
        return (min(y, 0) - margin) * shares, (max(y, 0) + margin) * shares


def shared_reach(problems: Sequence[ScalarProblem]) -> float:
    """How far the curves run. It is the same for every p, so that they can be compared."""
    return _THRESHOLDS_SHOWN * max(threshold(problem.lam, problem.p) for problem in problems)


def table_rows(problems: Sequence[ScalarProblem], at: Sequence[float]) -> Iterator[dict[str, object]]:
    """Every point that the plot shows, under `COLUMNS`."""
    reach = shared_reach(problems)
    for problem in problems:
        for solver, shrinker in problem.shrinkers.items():
            half = np.union1d(np.linspace(0, shrinker.threshold, 11), problem.branch(solver, reach)[0])
            for series, ys in ("curve", np.concatenate([-half[:0:-1], half])), ("stop", np.array(at)):
                yield from _rows(problem, ys, shrinker(ys), series, solver, shrinker.threshold)
        for y in at:
            xs = np.union1d(np.concatenate(problem.sides(y)), [0])
            yield from _rows(problem, np.full_like(xs, y), xs, "objective", None, None)


def _rows(
    problem: ScalarProblem, ys: Float64, xs: Float64, series: str, solver: str | None, tau: float | None
) -> Iterator[dict[str, object]]:
    for point in np.column_stack([ys, xs, problem.objective(xs, ys)]).tolist():
        yield dict(zip(COLUMNS, (series, solver, problem.p, problem.lam, tau, *point), strict=True))


def _crowded_at_zero() -> Float64:
    """Points from 0 to 1, closest where the curves are steepest."""
    return np.linspace(0, 1, _POINTS, dtype=np.float64) ** 2
