"""The default prior. Each pixel has three groups, whose root mean squares are penalised:

its two horizontal differences, its two vertical ones, and the four mixed differences round it. A difference
is then kept or dropped along with its neighbours, which spares texture and leaves no isolated speckles.
"""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled, inlined
from lprestore.operators.differences import difference, difference_adjoint
from lprestore.priors.gradient.sums import sum_of_powers
from lprestore.shrinkage.shrinker import call_loop

MIXED_WEIGHT = 1.5

# A row's result needs the groups one pixel away, and those need the pixels one further.
_MARGIN = 2
_HALF, _MIXED_QUARTER = np.float32(0.5), np.float32(MIXED_WEIGHT / 4)
_TINY = np.float32(1e-30)
_MEMBERS = ([(0, 0), (0, 1)], [(0, 0), (1, 0)], [(0, 0), (0, 1), (1, 0), (1, 1)])
_FACTORS = (math.sqrt(0.5), math.sqrt(0.5), math.sqrt(MIXED_WEIGHT / 4))


def forward(x: Float32) -> list[Float32]:
    across = difference(x, 1)
    fields = across, difference(x, 0), difference(across, 0)
    return [
        np.stack([np.roll(factor * field, shift, (0, 1)) for shift in shifts])
        for field, shifts, factor in zip(fields, _MEMBERS, _FACTORS, strict=True)
    ]


def adjoint(groups: list[Float32]) -> Float32:
    across, down, mixed = (
        factor
        * np.sum(
            [
                np.roll(member, np.negative(shift), (0, 1))
                for member, shift in zip(group, shifts, strict=True)
            ],
            axis=0,
        )
        for group, shifts, factor in zip(groups, _MEMBERS, _FACTORS, strict=True)
    )
    return difference_adjoint(across + difference_adjoint(mixed, 0), 1) + difference_adjoint(down, 0)


@compiled
def shrunk_adjoint(x: Float32, top: int, shrink: int, constants: Float32, out: Float32) -> None:
    height, width = x.shape
    above, here, below = _first_lines(x, height, width, True, top - 1)
    sizes = np.empty(3 * (width + 2), np.float32)
    gains, gains_above = np.empty_like(sizes), np.empty_like(sizes)
    flux, flux_above = np.empty(width, np.float32), np.empty(width, np.float32)
    for row in range(top - 1, top + len(out) + 1):
        above, here, below = here, below, above
        gains, gains_above, flux, flux_above = gains_above, gains, flux_above, flux
        _load_line(x, height, width, True, row + 1, below)
        _group_sizes(above, here, below, sizes)
        call_loop(shrink, sizes, gains, constants)
        _divide_by(sizes, gains)
        if row >= top:
            _downward_flux(above, here, gains_above, gains, flux)
        if row > top:
            _balance(above, gains_above, flux_above, flux, out[row - top - 1])


@compiled
def value(x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int) -> float:
    above, here, below = _first_lines(x, height, width, wrap, top)
    sizes = np.empty(3 * (width + 2), np.float32)
    result = 0.0
    for row in range(top, end):
        above, here, below = here, below, above
        _load_line(x, height, width, wrap, row + 1, below)
        _group_sizes(above, here, below, sizes)
        for start in range(1, len(sizes), width + 2):
            result += sum_of_powers(sizes[start : start + width], p)
    return result


@inlined
def _first_lines(
    x: Float32, height: int, width: int, wrap: bool, row: int
) -> tuple[Float32, Float32, Float32]:
    """Three line buffers, of which the last two hold the rows before and at `row`."""
    lines = np.empty((3, width + 2 * _MARGIN), np.float32)
    for offset in range(2):
        _load_line(x, height, width, wrap, row - 1 + offset, lines[1 + offset])
    return lines[0], lines[1], lines[2]


@inlined
def _load_line(x: Float32, height: int, width: int, wrap: bool, row: int, line: Float32) -> None:
    """Copy a row with its margins. Beyond the border the picture wraps round, or repeats its edge."""
    source, inner = x[row % height if wrap else min(max(row, 0), height - 1)], line[_MARGIN:]
    for j in range(width):
        inner[j] = source[j]
    for j in range(_MARGIN):
        line[j] = source[(j - _MARGIN) % width if wrap else 0]
        inner[width + j] = source[j % width if wrap else width - 1]


@inlined
def _group_sizes(above: Float32, here: Float32, below: Float32, sizes: Float32) -> None:
    """The three groups' sizes, one run after another, for a row's pixels and one more at each end."""
    span = len(here) - 2
    vertical, mixed = sizes[span:], sizes[2 * span :]
    for j in range(span):
        left, right = here[j + 1] - here[j], here[j + 2] - here[j + 1]
        up, down = here[j + 1] - above[j + 1], below[j + 1] - here[j + 1]
        up_left, up_right = above[j + 1] - above[j] - left, above[j + 2] - above[j + 1] - right
        down_left, down_right = below[j + 1] - below[j] - left, below[j + 2] - below[j + 1] - right
        corners = up_left * up_left + up_right * up_right + down_left * down_left + down_right * down_right
        sizes[j] = math.sqrt(_HALF * (left * left + right * right))
        vertical[j] = math.sqrt(_HALF * (up * up + down * down))
        mixed[j] = math.sqrt(_MIXED_QUARTER * corners)


@inlined
def _divide_by(sizes: Float32, shrunk: Float32) -> None:
    for j in range(len(sizes)):
        shrunk[j] = shrunk[j] / (sizes[j] + _TINY)


@inlined
def _downward_flux(
    upper: Float32, lower: Float32, upper_gains: Float32, lower_gains: Float32, flux: Float32
) -> None:
    """The shrunk vertical and mixed differences between two rows. Each has the mean gain of its groups."""
    span = len(flux) + 2
    upper_vertical, lower_vertical = upper_gains[span:], lower_gains[span:]
    upper_mixed, lower_mixed = upper_gains[2 * span :], lower_gains[2 * span :]
    for j in range(len(flux)):
        left, down, right = (
            lower[j + 1] - upper[j + 1],
            lower[j + 2] - upper[j + 2],
            lower[j + 3] - upper[j + 3],
        )
        centre = upper_mixed[j + 1] + lower_mixed[j + 1]
        mixed = (down - left) * (centre + upper_mixed[j] + lower_mixed[j]) - (right - down) * (
            centre + upper_mixed[j + 2] + lower_mixed[j + 2]
        )
        flux[j] = _HALF * down * (upper_vertical[j + 1] + lower_vertical[j + 1]) + _MIXED_QUARTER * mixed


@inlined
def _balance(line: Float32, gains: Float32, inflow: Float32, outflow: Float32, out: Float32) -> None:
    for j in range(len(out)):
        left = (line[j + 2] - line[j + 1]) * (gains[j] + gains[j + 1])
        right = (line[j + 3] - line[j + 2]) * (gains[j + 1] + gains[j + 2])
        out[j] = _HALF * (left - right) + inflow[j] - outflow[j]
