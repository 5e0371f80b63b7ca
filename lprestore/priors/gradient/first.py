"""The papers' prior: every horizontal and every vertical first difference on its own."""

from typing import Any

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled_twin_of, inlined
from lprestore.operators.differences import difference, difference_adjoint
from lprestore.priors.gradient.rows import line_buffers, plain_sum_of_powers, sum_of_powers, with_margins
from lprestore.shrinkage.shrinker import call_loop

MIXED_WEIGHT, RELAXATION = 0.0, 1.0


def forward(x: Float32) -> list[Float32]:
    return [difference(x, axis)[None] for axis in (1, 0)]


def adjoint(groups: list[Float32]) -> Float32:
    return difference_adjoint(groups[0][0], 1) + difference_adjoint(groups[1][0], 0)


def shrunk_adjoint(x: Float32, top: int, shrink: int, constants: Float32, out: Float32) -> bool:
    _shrunk_adjoint(x, top, shrink, constants, out, line_buffers(6, x.shape[1]).reshape(3, 2, -1))
    # The papers' first thresholds are above every difference. Looking at a few rows settles most strips.
    return bool(out[::16].view(np.uint32).max() or out.view(np.uint32).max())


def value(x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int) -> float:
    return _value(x, height, width, wrap, float(p), top, end, line_buffers(2, width))


def _plain_shrunk_adjoint(
    x: Float32, top: int, shrink: int, constants: Float32, out: Float32, _: Any
) -> None:
    lines = with_margins(x, x.shape[0], x.shape[1], True, top, top + len(out), 1)
    raw = np.stack([lines[:-1, 1:], lines[1:, :-1]]) - lines[:-1, :-1]
    call_loop(shrink, raw, shrunk := np.empty_like(raw), constants)
    across, down = shrunk
    out[:] = across[1:, :-1] - across[1:, 1:] + down[:-1, 1:] - down[1:, 1:]


@compiled_twin_of(_plain_shrunk_adjoint)
def _shrunk_adjoint(
    x: Float32, top: int, shrink: int, constants: Float32, out: Float32, scratch: Float32
) -> None:
    height, width = x.shape
    raw, shrunk, earlier = scratch[0], scratch[1], scratch[2]
    for row in range(top - 1, top + len(out)):
        shrunk, earlier = earlier, shrunk
        _differences(x[row % height], x[(row + 1) % height], width, True, raw)
        call_loop(shrink, raw, shrunk, constants)
        if row >= top:
            result = out[row - top]
            result[0] = shrunk[0, width - 1] - shrunk[0, 0] + earlier[1, 0] - shrunk[1, 0]
            for j in range(width - 1):
                result[j + 1] = shrunk[0, j] - shrunk[0, j + 1] + earlier[1, j + 1] - shrunk[1, j + 1]


def _plain_value(
    x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int, _: Any
) -> float:
    lines = with_margins(x, height, width, wrap, top, end, 1)[1:, 1:]
    return plain_sum_of_powers(np.stack([lines[:-1, 1:], lines[1:, :-1]]) - lines[:-1, :-1], p)


@compiled_twin_of(_plain_value)
def _value(
    x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int, raw: Float32
) -> float:
    total = 0.0
    for row in range(top, end):
        _differences(x[row], x[(row + 1) % height if wrap else min(row + 1, height - 1)], width, wrap, raw)
        for axis in range(2):
            total += sum_of_powers(raw[axis], p)
    return total


@inlined
def _differences(line: Float32, next_line: Float32, width: int, wrap: bool, out: Float32) -> None:
    """A row's horizontal differences, and its vertical ones."""
    last = width - 1
    for j in range(last):
        out[0, j], out[1, j] = line[j + 1] - line[j], next_line[j] - line[j]
    out[0, last], out[1, last] = line[0] - line[last] if wrap else 0, next_line[last] - line[last]
