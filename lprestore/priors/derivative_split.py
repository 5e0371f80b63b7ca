"""The gradient or the Hessian as a split of ADMM: the weighted sum of |g| with g = G x, fused.

A group g holds all of a pixel's derivatives, in all channels. Arrays are (channels, lines, width).
"""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled
from lprestore.core.threads import in_parallel, row_strips
from lprestore.operators.derivatives import Derivatives, Stencils, add_component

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
        self._multiples = np.zeros(lines, np.float32)
        self._strips = row_strips(*lines)

    def update(self, x: Float32, share: float, relaxation: float) -> None:
        """Add `share` G x to t, and shrink it by `thresholds`."""
        factors = np.float32(share), np.float32(relaxation)

        def work(rows: slice) -> None:
            state = self._targets, self._multiples, np.empty(x.shape[2], np.float32)
            _update(self._forward, x, self.thresholds, *factors, rows.start, rows.stop, *state)

        in_parallel(work, self._strips)

    def add_target(self, channel: int, top: int, factor: float, strip: Float32) -> None:
        """strip += factor G'(2 g - t)."""
        _add_adjoint(self._adjoint, self._targets[channel], np.float32(factor), top, strip)

    def squared_sizes(self, x: Float32) -> Float32:
        """|G x|^2 at each pixel."""
        squares = np.zeros_like(self._multiples)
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
    width, one = x.shape[2], np.float32(1)
    for line in range(first, end):
        multiple, threshold = multiples[line], thresholds[line]
        scratch.fill(0)
        for channel in range(len(x)):
            for index in range(targets.shape[1]):
                t = targets[channel, index, line]
                for j in range(width):
                    t[j] *= multiple[j]
                add_component(stencils, index, x[channel], line, share, t)
                for j in range(width):
                    scratch[j] += t[j] * t[j]
        for j in range(width):
            gain = max(one - threshold[j] / (math.sqrt(scratch[j]) + _TINY), np.float32(0))
            reflection = gain + gain - one
            scratch[j] = reflection if abs(reflection) > _LEAST_REFLECTION else _LEAST_REFLECTION
            multiple[j] = (one - relaxation * gain) / scratch[j]
        for channel in range(len(x)):
            for index in range(targets.shape[1]):
                t = targets[channel, index, line]
                for j in range(width):
                    t[j] *= scratch[j]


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
