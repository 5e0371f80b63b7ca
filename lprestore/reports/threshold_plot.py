"""Shrinkage curves (Cao et al. 2013, Figure 1) and objectives (Zuo et al. 2013, Figures 1 and 2).

Both come as numbers and as a plot. Solvers that agree share one curve or marker.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lprestore.core.arrays import Float64
from lprestore.reports.style import COLOURS, DASHES, GUIDE, MARKERS, encode, exponent_text, new_figure
from lprestore.shrinkage.shrinker import Shrinker
from lprestore.shrinkage.threshold import threshold

COLUMNS = ("series", "solver", "p", "lambda", "threshold", "y", "x", "objective")

_POINTS = 101
_THRESHOLDS_SHOWN = 2.2
_JUST_ABOVE = 1 + 1e-9
_PANEL_INCHES = 3.2
# A smaller difference than this share of the axis cannot be seen.
_RESOLUTION = 1e-3
_NAMES_A_LINE = 3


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


def draw(problems: Sequence[ScalarProblem], at: Sequence[float], file_format: str) -> bytes:
    """For each problem, a panel of curves and then a panel of the objective for each y in `at`."""
    count = len(problems) * (1 + len(at))
    columns = 1 + len(at) if at and len(problems) > 1 else max(math.ceil(math.sqrt(count)), count % 4)
    rows = math.ceil(count / columns)
    with new_figure(columns * _PANEL_INCHES, rows * _PANEL_INCHES) as figure:
        panels = (figure.add_subplot(rows, columns, index + 1) for index in range(count))
        for problem in problems:
            _draw_curves(next(panels), problem, shared_reach(problems))
            for y in at:
                _draw_objective(next(panels), problem, y)
        return encode(figure, file_format)


def _draw_curves(axes: Axes, problem: ScalarProblem, reach: float) -> None:
    axes.plot([-reach, reach], [-reach, reach], color="#cccccc", linewidth=0.8)
    branches = {solver: problem.branch(solver, reach) for solver in problem.shrinkers}
    groups = sorted(_agreeing(branches, reach), key=lambda group: -problem.shrinkers[group[0]].threshold)
    for index, solvers in enumerate(groups):
        tau, (y, x) = problem.shrinkers[solvers[0]].threshold, branches[solvers[0]]
        colour, dashes = COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)]
        axes.plot([-tau, tau], [0, 0], color=colour, linestyle=dashes, linewidth=1.8, label=_label(solvers))
        for sign in (-1, 1):
            axes.plot(sign * y, sign * x, color=colour, linestyle=dashes, linewidth=1.8)
            if x[0] > _RESOLUTION * reach:
                _dot(axes, sign * tau, 0, colour, attained=True)
                _dot(axes, sign * tau, sign * x[0], colour, attained=False)
        # The mark hangs below the axis, so that nothing crosses the jump. Lower thresholds hang lower.
        depth = -reach * (0.4 + 0.4 * index / len(groups))
        axes.plot([tau, tau], [0, depth], color=GUIDE, linewidth=0.8, linestyle=":", zorder=1)
        axes.annotate(rf"$\tau$ = {tau:.4g}", (tau, depth), (3, 0), textcoords="offset points", va="center")
    axes.set(title=_title(problem), xlabel="input $y$", ylabel="solution $x$")
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.legend(loc="upper left")


def _draw_objective(axes: Axes, problem: ScalarProblem, y: float) -> None:
    at_zero, sides = float(problem.objective(0, y)), problem.sides(y)
    axes.axhline(at_zero, color=GUIDE, linewidth=0.8, linestyle=":")
    for side in sides:
        x = side if problem.p == 0 else np.insert(side, 0, 0)
        axes.plot(x, problem.objective(x, y), color="black", linewidth=1.2)
    if problem.p == 0:
        _dot(axes, 0, at_zero + problem.lam, "black", attained=False)
        _dot(axes, 0, at_zero, "black", attained=True)
    stops = {solver: problem.stop(solver, y) for solver in problem.shrinkers}
    for index, solvers in enumerate(_agreeing(stops, np.abs(sides).max())):
        stop, marker = stops[solvers[0]], MARKERS[index % len(MARKERS)]
        colour, label = COLOURS[index % len(COLOURS)], _label(solvers)
        axes.plot(stop, problem.objective(stop, y), marker, color=colour, markersize=8, label=label)
    axes.margins(y=0.1)
    axes.set_title(f"{_title(problem)},  $y$ = {y:g}")
    axes.set(xlabel="$x$", ylabel=r"$(x - y)^2 / 2 + \lambda\,|x|^p$")
    axes.legend(loc="upper right" if y >= 0 else "upper left", handletextpad=0.2)


def _agreeing(answers: Mapping[str, ArrayLike], extent: float) -> list[list[str]]:
    groups: list[list[str]] = []
    for solver, answer in answers.items():
        for group in groups:
            if np.allclose(answer, answers[group[0]], rtol=0, atol=_RESOLUTION * extent):
                group.append(solver)
                break
        else:
            groups.append([solver])
    return groups


def _label(solvers: Sequence[str]) -> str:
    starts = range(0, len(solvers), _NAMES_A_LINE)
    return ",\n".join(", ".join(solvers[start : start + _NAMES_A_LINE]) for start in starts)


def _title(problem: ScalarProblem) -> str:
    return rf"$p$ = {exponent_text(problem.p)},  $\lambda$ = {problem.lam:g}"


def _dot(axes: Axes, x: float, y: float, colour: str, attained: bool) -> None:
    face = colour if attained else "white"
    axes.plot(x, y, "o", color=colour, markerfacecolor=face, markersize=5, zorder=3)
