"""Each solver's cost against a global search, its speed, and whether its loop is vectorised."""

import re

import numpy as np

import lprestore
from benchmarks.common import markdown_table, median_seconds
from lprestore.core.compiler.jit import c_types, generated_code
from lprestore.shrinkage import SOLVERS
from lprestore.shrinkage.shrinker import Shrinker

CLOSED_FORM_EXPONENTS = (0, 1 / 2, 2 / 3, 1)
EXPONENTS = (*CLOSED_FORM_EXPONENTS, 0.01, 0.1, 0.3, 0.7, 0.9, 0.99)


def cost(x, y, lam, p):
    return (x - y) ** 2 / 2 + lam * np.where(x == 0, 0, np.abs(x) ** p)


def searched_cost(y, lam, p):
    """The least cost by grids that close in on the best non-zero x. It knows no threshold or root."""
    y = np.abs(y)[:, None]
    low, high = np.zeros_like(y), y
    for _ in range(9):
        grid = np.linspace(low[:, 0], high[:, 0], 201, axis=1)[:, 1:]
        best = np.take_along_axis(grid, cost(grid, y, lam, p).argmin(axis=1, keepdims=True), axis=1)
        low, high = np.maximum(best - (high - low) / 200, 0), np.minimum(best + (high - low) / 200, y)
    return np.minimum(cost(best, y, lam, p), y**2 / 2)[:, 0]


def probes(lam, p):
    """Values of both signs: dense around any threshold, then sparse up to far past any table."""
    sizes = np.concatenate([np.linspace(0.01, 3, 300), np.geomspace(3, 1e9, 100)]) * lam ** (1 / (2 - p))
    return sizes * (-1) ** np.arange(sizes.size)


def worst_excess(solver, p, lam):
    y = probes(lam, p)
    return float(np.max(cost(lprestore.shrink(y, lam, p, solver), y, lam, p) / searched_cost(y, lam, p) - 1))


def vector_lanes(solver):
    """The widest float32 arithmetic in the solver's generated code; 1 means scalar."""
    code = generated_code(loop := Shrinker(solver, 1, 0.5).address, c_types(loop.dtype))
    return max(map(int, re.findall(r"= f(?:mul|div)[a-z ]* <(\d+) x float>", code)), default=1)


def main():
    values = np.random.default_rng(0).laplace(0, 1, 1 << 15).astype(np.float32)
    out = np.empty_like(values)
    shrinkers = {solver: Shrinker(solver, 1.0, 2 / 3, steps=1) for solver in SOLVERS}
    seconds = median_seconds(
        {name: lambda each=each: each(values, out) for name, each in shrinkers.items()}, 99
    )
    rows = []
    for solver in SOLVERS:
        exponents = CLOSED_FORM_EXPONENTS if solver == "closed-form" else EXPONENTS
        excess = max(worst_excess(solver, p, lam) for p in exponents for lam in np.geomspace(1e-3, 1e3, 7))
        rows.append([solver, f"{excess:.0e}", seconds[solver] / values.size * 1e9, vector_lanes(solver)])
    print(markdown_table(["solver", "worst relative excess cost", "ns a value", "vector lanes"], rows))


if __name__ == "__main__":
    main()
