"""The papers' prior: every horizontal and every vertical first difference on its own."""

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled, inlined
from lprestore.operators.differences import difference, difference_adjoint
from lprestore.priors.gradient.sums import sum_of_powers
from lprestore.shrinkage.shrinker import call_loop

MIXED_WEIGHT = 0.0


def forward(x: Float32) -> list[Float32]:
    return [difference(x, axis)[None] for axis in (1, 0)]


def adjoint(groups: list[Float32]) -> Float32:
    return difference_adjoint(groups[0][0], 1) + difference_adjoint(groups[1][0], 0)


@compiled
def shrunk_adjoint(x: Float32, top: int, shrink: int, constants: Float32, out: Float32) -> None:
    height, width = x.shape
    raw = np.empty(2 * width, np.float32)
    shrunk, earlier = np.empty_like(raw), np.empty_like(raw)
    for row in range(top - 1, top + len(out)):
        shrunk, earlier = earlier, shrunk
        _differences(x[row % height], x[(row + 1) % height], width, True, raw)
        call_loop(shrink, raw, shrunk, constants)
        if row >= top:
            result, below, above = out[row - top], shrunk[width:], earlier[width:]
            result[0] = shrunk[width - 1] - shrunk[0] + above[0] - below[0]
            for j in range(width - 1):
                result[j + 1] = shrunk[j] - shrunk[j + 1] + above[j + 1] - below[j + 1]


@compiled
def value(x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int) -> float:
    raw = np.empty(2 * width, np.float32)
    result = 0.0
    for row in range(top, end):
        _differences(x[row], x[(row + 1) % height if wrap else min(row + 1, height - 1)], width, wrap, raw)
        result += sum_of_powers(raw, p)
    return result


@inlined
def _differences(line: Float32, next_line: Float32, width: int, wrap: bool, out: Float32) -> None:
    """A row's horizontal differences, followed by its vertical ones."""
    for j in range(width - 1):
        out[j] = line[j + 1] - line[j]
    out[width - 1] = line[0] - line[width - 1] if wrap else 0
    vertical = out[width:]
    for j in range(width):
        vertical[j] = next_line[j] - line[j]
