"""The periodic gradient and Hessian in any number of dimensions, as short stencils.

Fused loops see an array as lines along its last axis, and find a line's neighbours in a table.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import inlined
from lprestore.operators.differences import difference_power

_TAPS = 4


class Stencils(NamedTuple):
    """Each is (components, taps, ...). Taps that a component lacks have the coefficient 0."""

    lines: Array
    """For each line, the one that the tap reads."""
    shifts: Array
    """Along the line: -1, 0 or 1."""
    coefficients: Float32


class Derivatives:
    """G: at each pixel the gradient (`order` 1), or the Hessian (2) with Frobenius's norm as its length.

    The gradient has the mixed second differences beside it, which spare slanted edges a staircase.
    `steps` is a pixel's relative size on each axis.
    """

    def __init__(self, shape: tuple[int, ...], steps: Sequence[float], order: int) -> None:
        self.shape, self._steps, self._order = shape, steps, order
        units = np.eye(len(shape), dtype=int)
        axes = [(unit, 1 / step) for unit, step, n in zip(units, steps, shape, strict=True) if n > 1]
        zero = np.zeros(len(shape), int)
        if order == 1:
            components = [([a, zero, zero, zero], s * np.array([1, -1, 0, 0])) for a, s in axes]
        else:
            components = [([a, zero, -a, zero], s * s * np.array([1, -2, 1, 0])) for a, s in axes]
        components += [
            ([a + b, a, b, zero], math.sqrt(order) * s * t * np.array([1, -1, -1, 1]))
            for (a, s), (b, t) in itertools.combinations(axes, 2)
        ]
        self._offsets = np.array([offsets for offsets, _ in components], int).reshape(-1, _TAPS, len(shape))
        self._coefficients = np.array([each for _, each in components], np.float32).reshape(-1, _TAPS)
        self.count = len(components)

    def power(self, frequencies: Sequence[Array]) -> Array:
        """G'G, at frequencies in cycles a pixel: one array for each axis, which broadcast together."""
        powers = [
            (difference_power(each) / step**2).astype(np.float32)
            for each, step in zip(frequencies, self._steps, strict=True)
        ]
        if self._order == 2:
            return np.asarray(sum(powers) ** 2)
        return np.asarray(sum(powers) + sum(a * b for a, b in itertools.combinations(powers, 2)))

    def stencils(self, adjoint: bool = False) -> Stencils:
        offsets = -self._offsets if adjoint else self._offsets
        numbers = np.arange(math.prod(self.shape[:-1]), dtype=np.int32).reshape(*self.shape[:-1], 1)
        lines = [np.roll(numbers, -each, range(len(each))) for each in offsets.reshape(-1, len(self.shape))]
        table = np.array(lines, np.int32).reshape(self.count, _TAPS, numbers.size)
        return Stencils(table, offsets[..., -1].copy(), self._coefficients)


@inlined
def add_component(
    stencils: Stencils, index: int, lines: Float32, line: int, factor: np.float32, out: Float32
) -> None:
    """out += factor times one line of one component's stencil, applied to `lines`."""
    last, shifts, coefficients = len(out) - 1, stencils.shifts[index], stencils.coefficients[index]
    first, second = lines[stencils.lines[index, 0, line]], lines[stencils.lines[index, 1, line]]
    third, fourth = lines[stencils.lines[index, 2, line]], lines[stencils.lines[index, 3, line]]
    s0, s1, s2, s3 = shifts[0], shifts[1], shifts[2], shifts[3]
    c0, c1 = factor * coefficients[0], factor * coefficients[1]
    c2, c3 = factor * coefficients[2], factor * coefficients[3]
    # Unsigned indices cannot wrap round, so this is vectorised.
    for j in range(1, last):
        a, b = first[np.uintp(j + s0)], second[np.uintp(j + s1)]
        c, d = third[np.uintp(j + s2)], fourth[np.uintp(j + s3)]
        out[np.uintp(j)] += c0 * a + c1 * b + c2 * c + c3 * d
    # The ends are places -1 and 0, since a negative index wraps round. A line of one pixel has no shifts.
    for j in range(-1 if last else 0, 1):
        out[j] += c0 * first[j + s0] + c1 * second[j + s1] + c2 * third[j + s2] + c3 * fourth[j + s3]
