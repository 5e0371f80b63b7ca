"""The gradient or the Hessian as a split of ADMM: the weighted sum of |g| with g = G x, fused.

A pixel has a group g of all the derivatives of its channels' mean. With several channels it has a second
one, of their departures from that mean: its hues, which may vary less. Arrays are (channels, lines, width).
"""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled, inlined
from lprestore.core.threads import in_parallel, row_strips
from lprestore.operators.derivatives import Derivatives, Stencils, add_component

_HUE_WEIGHT = np.float32(2)
_TINY, _LEAST_REFLECTION = np.float32(1e-30), np.float32(1e-4)


class DerivativeSplit:
    """With t the point that is shrunk and g = shrink(t), it holds the target 2 g - t of the x-update.

    The next t needs t - relaxation g, which is a multiple of that target. So only the multiple is stored.
    """

    def __init__(self, operator: Derivatives, channels: int) -> None:
        self.operator = operator
        self._forward, self._adjoint = operator.stencils(), operator.stencils(adjoint=True)
        lines = math.prod(operator.shape[:-1]), operator.shape[-1]
        self.thresholds = np.ones(lines, np.float32)
        self._targets = np.zeros((channels, operator.count, *lines), np.float32)
        self._multiples = np.zeros((min(channels, 2), *lines), np.float32)
        self._strips = row_strips(*lines)

    def update(self, x: Float32, share: float, relaxation: float) -> None:
        """Add `share` G x to t, and shrink it by `thresholds`."""
        factors = np.float32(share), np.float32(relaxation)

        def work(rows: slice) -> None:
            state = self._targets, self._multiples, np.empty((3, x.shape[2]), np.float32)
            _update(self._forward, x, self.thresholds, *factors, rows.start, rows.stop, *state)

        in_parallel(work, self._strips)

    def add_target(self, channel: int, top: int, factor: float, strip: Float32) -> None:
        """strip += factor G'(2 g - t)."""
        _add_adjoint(self._adjoint, self._targets[channel], np.float32(factor), top, strip)

    def squared_sizes(self, x: Float32) -> Float32:
        """At each pixel, the square of the weighted sum of its groups' lengths."""
        if len(x) == 1:
            return self._squares(x)
        mean = x.mean(axis=0, keepdims=True)
        return np.square(
            np.sqrt(len(x) * self._squares(mean)) + _HUE_WEIGHT * np.sqrt(self._squares(x - mean))
        )

    def _squares(self, x: Float32) -> Float32:
        squares = np.zeros_like(self.thresholds)
        in_parallel(
            lambda rows: _add_squares(self._forward, x, rows.start, np.empty_like(x[0, 0]), squares[rows]),
            self._strips,
        )
        return squares


@compiled
def _update(
    stencils: Stencils,
    x: Float32,
    thresholds: Float32,
    share: np.float32,
    relaxation: np.float32,
    first: int,
    end: int,
    targets: Float32,
    multiples: Float32,
    scratch: Float32,
) -> None:
    width, count = x.shape[2], len(x)
    whole, hues, mean = scratch[0], scratch[1], scratch[2]
    for line in range(first, end):
        whole.fill(0)
        hues.fill(0)
        for index in range(targets.shape[1]):
            _scale(targets, index, line, multiples[0, line], multiples[-1, line], mean)
            for channel in range(count):
                add_component(stencils, index, x[channel], line, share, targets[channel, index, line])
            if count == 1:
                t = targets[0, index, line]
                for j in range(width):
                    whole[j] += t[j] * t[j]
                continue
            _take_mean(targets, index, line, mean)
            for channel in range(count):
                t = targets[channel, index, line]
                for j in range(width):
                    whole[j] += mean[j] * mean[j]
                    hues[j] += (t[j] - mean[j]) * (t[j] - mean[j])
        _reflect(whole, thresholds[line], np.float32(1), relaxation, multiples[0, line])
        if count > 1:
            _reflect(hues, thresholds[line], _HUE_WEIGHT, relaxation, multiples[1, line])
        for index in range(targets.shape[1]):
            _scale(targets, index, line, whole, hues, mean)


@inlined
def _reflect(
    squares: Float32, thresholds: Float32, weight: np.float32, relaxation: np.float32, multiples: Float32
) -> None:
    """From |t|^2 to (2 g - t) / t, in place."""
    one = np.float32(1)
    for j in range(len(squares)):
        gain = max(one - weight * thresholds[j] / (math.sqrt(squares[j]) + _TINY), np.float32(0))
        reflection = gain + gain - one
        squares[j] = reflection if abs(reflection) > _LEAST_REFLECTION else _LEAST_REFLECTION
        multiples[j] = (one - relaxation * gain) / squares[j]


@inlined
def _scale(
    targets: Float32, index: int, line: int, of_mean: Float32, of_hues: Float32, mean: Float32
) -> None:
    if len(targets) == 1:
        t = targets[0, index, line]
        for j in range(len(t)):
            t[j] *= of_mean[j]
        return
    _take_mean(targets, index, line, mean)
    for channel in range(len(targets)):
        t = targets[channel, index, line]
        for j in range(len(t)):
            t[j] = of_mean[j] * mean[j] + of_hues[j] * (t[j] - mean[j])


@inlined
def _take_mean(targets: Float32, index: int, line: int, mean: Float32) -> None:
    mean.fill(0)
    share = np.float32(1 / len(targets))
    for channel in range(len(targets)):
        t = targets[channel, index, line]
        for j in range(len(t)):
            mean[j] += share * t[j]


@compiled
def _add_adjoint(stencils: Stencils, targets: Float32, factor: np.float32, top: int, strip: Float32) -> None:
    for row in range(len(strip)):
        for index in range(len(targets)):
            add_component(stencils, index, targets[index], top + row, factor, strip[row])


@compiled
def _add_squares(stencils: Stencils, x: Float32, top: int, scratch: Float32, strip: Float32) -> None:
    for row in range(len(strip)):
        squares = strip[row]
        for channel in range(len(x)):
            for index in range(len(stencils.shifts)):
                scratch.fill(0)
                add_component(stencils, index, x[channel], top + row, np.float32(1), scratch)
                for j in range(len(squares)):
                    squares[j] += scratch[j] * scratch[j]
