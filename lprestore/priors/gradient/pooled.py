"""The default prior. Each pixel has three groups, whose root mean squares are penalised.

They are its two horizontal differences, its two vertical ones, and the four mixed differences round it. A
difference is then kept or dropped along with its neighbours, which spares texture and leaves no speckles.

`forward` and `adjoint` state the operator plainly. The rest does the same in one pass down the rows. There a
line is a row with a margin of two pixels, and sizes and gains are for a row and one more pixel at each end.
"""

import math
from typing import Any

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled_twin_of, inlined
from lprestore.operators.differences import difference, difference_adjoint
from lprestore.priors.gradient.rows import (
    Columns,
    line_buffers,
    plain_sum_of_powers,
    sum_of_powers,
    with_margins,
)
from lprestore.shrinkage.root import half_gain, is_half_step
from lprestore.shrinkage.shrinker import call_loop

MIXED_WEIGHT, RELAXATION = 1.5, 1.72

# A row's result needs the groups one pixel away, and those need the pixels one further.
_MARGIN = 2
_HALF, _MIXED_QUARTER = np.float32(0.5), np.float32(MIXED_WEIGHT / 4)
_PULL, _OVERSHOOT = np.float32(RELAXATION), np.float32(RELAXATION - 1)
_TINY = np.float32(1e-30)

_MEMBERS = ([(0, 0), (0, 1)], [(0, 0), (1, 0)], [(0, 0), (0, 1), (1, 0), (1, 1)])
_FACTORS = (math.sqrt(0.5), math.sqrt(0.5), math.sqrt(MIXED_WEIGHT / 4))


def shrunk_adjoint(x: Float32, top: int, shrink: int, constants: Float32, out: Float32) -> bool:
    _shrunk_adjoint(x, top, shrink, constants, is_half_step(shrink, constants), out, *_scratch(x.shape[1]))
    return True


def value(x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int) -> float:
    return _value(x, height, width, wrap, float(p), top, end, *_scratch(width))


def _scratch(width: int) -> tuple[Float32, Float32]:
    """Five lines, and three sets of the three kinds of group."""
    groups = line_buffers(9, width + 2).reshape(3, 3, -1)
    return line_buffers(5, groups.shape[2] + 2), groups


@inlined
def _squared_sizes(above: Any, here: Any, below: Any, j: int) -> tuple[Any, Any, Any]:
    left, right = here[j + 1] - here[j], here[j + 2] - here[j + 1]
    up, down = here[j + 1] - above[j + 1], below[j + 1] - here[j + 1]
    up_left, up_right = above[j + 1] - above[j] - left, above[j + 2] - above[j + 1] - right
    down_left, down_right = below[j + 1] - below[j] - left, below[j + 2] - below[j + 1] - right
    corners = (up_left * up_left + up_right * up_right) + (down_left * down_left + down_right * down_right)
    horizontal, vertical = left * left + right * right, up * up + down * down
    return _HALF * horizontal, _HALF * vertical, _MIXED_QUARTER * corners


@inlined
def _downward_flux(upper: Any, lower: Any, vertical: Any, mixed: Any, j: int) -> Any:
    """The shrunk vertical and mixed differences between two rows, from the sums of both rows' gains."""
    left, down, right = lower[j + 1] - upper[j + 1], lower[j + 2] - upper[j + 2], lower[j + 3] - upper[j + 3]
    across = (down - left) * (mixed[j + 1] + mixed[j]) - (right - down) * (mixed[j + 1] + mixed[j + 2])
    return _HALF * down * vertical[j + 1] + _MIXED_QUARTER * across


@inlined
def _sideways_balance(line: Any, gains: Any, j: int) -> Any:
    left = (line[j + 2] - line[j + 1]) * (gains[j] + gains[j + 1])
    right = (line[j + 3] - line[j + 2]) * (gains[j + 1] + gains[j + 2])
    return _HALF * (left - right)


@inlined
def _relaxed(gain: Any) -> Any:
    return _PULL * gain - _OVERSHOOT


def _plain_squares(lines: Float32) -> Float32:
    rows = (Columns(each, lines.shape[1] - 2) for each in (lines[:-2], lines[1:-1], lines[2:]))
    return np.stack(_squared_sizes(next(rows), next(rows), next(rows), 0))


def _plain_shrunk_adjoint(
    x: Float32, top: int, shrink: int, constants: Float32, at_half: bool, out: Float32, *_: Any
) -> None:
    height, width = x.shape
    lines = with_margins(x, height, width, True, top, top + len(out), _MARGIN)
    squares = _plain_squares(lines)
    if at_half:
        gains = half_gain(squares, constants[0], constants[1])
    else:
        call_loop(shrink, sizes := np.sqrt(squares), gains := np.empty_like(squares), constants)
        gains /= sizes + _TINY
    gains = _relaxed(gains)
    vertical, mixed = (Columns(each[:-1] + each[1:], width) for each in gains[1:])
    flux = _downward_flux(Columns(lines[1:-2], width), Columns(lines[2:-1], width), vertical, mixed, 0)
    sideways = _sideways_balance(Columns(lines[2:-2], width), Columns(gains[0, 1:-1], width), 0)
    out[:] = sideways + flux[:-1] - flux[1:]


@compiled_twin_of(_plain_shrunk_adjoint)
def _shrunk_adjoint(
    x: Float32,
    top: int,
    shrink: int,
    constants: Float32,
    at_half: bool,
    out: Float32,
    lines: Float32,
    groups: Float32,
) -> None:
    height, width = x.shape
    above, here, below, flux, inflow = lines[0], lines[1], lines[2], lines[3], lines[4]
    sizes, gains, earlier = groups[0], groups[1], groups[2]
    for row in range(top - 3, top + len(out) + 1):
        above, here, below = here, below, above
        _load_line(x, height, width, True, row + 1, below)
        if row < top - 1:
            continue
        gains, earlier, flux, inflow = earlier, gains, inflow, flux
        if at_half:
            _fill_half_gains(above, here, below, constants[0], constants[1], gains)
        else:
            _fill_sizes(above, here, below, sizes)
            call_loop(shrink, sizes, gains, constants)
        for kind in range(3):
            for j in range(0 if at_half else sizes.shape[1]):
                gains[kind, j] = _relaxed(gains[kind, j] / (sizes[kind, j] + _TINY))
            for j in range(sizes.shape[1] if kind else 0):
                sizes[kind, j] = earlier[kind, j] + gains[kind, j]
        vertical, mixed, horizontal = sizes[1], sizes[2], earlier[0]
        for j in range(width):
            flux[j] = _downward_flux(above, here, vertical, mixed, j)
        for j in range(width if row > top else 0):
            out[row - top - 1, j] = _sideways_balance(above, horizontal, j) + inflow[j] - flux[j]


def _plain_value(
    x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int, *_: Any
) -> float:
    return plain_sum_of_powers(np.sqrt(_plain_squares(with_margins(x, height, width, wrap, top, end, 1))), p)


@compiled_twin_of(_plain_value)
def _value(
    x: Float32,
    height: int,
    width: int,
    wrap: bool,
    p: float,
    top: int,
    end: int,
    lines: Float32,
    groups: Float32,
) -> float:
    above, here, below, sizes, total = lines[0], lines[1], lines[2], groups[0], 0.0
    for row in range(top - 2, end):
        above, here, below = here, below, above
        _load_line(x, height, width, wrap, row + 1, below)
        if row >= top:
            _fill_sizes(above, here, below, sizes)
            for kind in range(3):
                total += sum_of_powers(sizes[kind, 1 : width + 1], p)
    return total


@inlined
def _load_line(x: Float32, height: int, width: int, wrap: bool, row: int, line: Float32) -> None:
    """Copy a row with its margins. Beyond the border the picture wraps round, or repeats its edge."""
    source = x[row % height if wrap else min(max(row, 0), height - 1)]
    for j in range(width):
        line[j + _MARGIN] = source[j]
    for j in range(_MARGIN):
        line[j] = source[(j - _MARGIN) % width if wrap else 0]
        line[_MARGIN + width + j] = source[j % width if wrap else width - 1]


@inlined
def _fill_sizes(above: Float32, here: Float32, below: Float32, sizes: Float32) -> None:
    for j in range(sizes.shape[1]):
        horizontal, vertical, mixed = _squared_sizes(above, here, below, j)
        sizes[0, j], sizes[1, j], sizes[2, j] = np.sqrt(horizontal), np.sqrt(vertical), np.sqrt(mixed)


@inlined
def _fill_half_gains(
    above: Float32, here: Float32, below: Float32, threshold: np.float32, slope: np.float32, gains: Float32
) -> None:
    for j in range(gains.shape[1]):
        horizontal, vertical, mixed = _squared_sizes(above, here, below, j)
        gains[0, j] = _relaxed(half_gain(horizontal, threshold, slope))
        gains[1, j] = _relaxed(half_gain(vertical, threshold, slope))
        gains[2, j] = _relaxed(half_gain(mixed, threshold, slope))


def forward(x: Float32) -> list[Float32]:
    across = difference(x, 1)
    fields = across, difference(x, 0), difference(across, 0)
    return [
        np.stack([np.roll(factor * field, shift, (0, 1)) for shift in shifts])
        for field, shifts, factor in zip(fields, _MEMBERS, _FACTORS, strict=True)
    ]


def adjoint(groups: list[Float32]) -> Float32:
    across, down, mixed = (
        factor * np.sum([np.roll(each, (-i, -j), (0, 1)) for each, (i, j) in zip(group, by, strict=True)], 0)
        for group, by, factor in zip(groups, _MEMBERS, _FACTORS, strict=True)
    )
    return difference_adjoint(across + difference_adjoint(mixed, 0), 1) + difference_adjoint(down, 0)
