"""Complex transforms in any number of dimensions, one axis at a time, between two buffers.

A pass transforms the first axis and writes it as the last, which costs FFTW no more than a pass over
contiguous rows. After one pass for each axis, the axes are back in their order.
"""

import math
from typing import Any

from lprestore.core.arrays import Complex64
from lprestore.core.threads import in_parallel
from lprestore.operators.fft.plans import plan

_TASK_VALUES = 1 << 16
_LINE = 8


class RotatingTransform:
    """Unnormalised. Both buffers are flat, and overwritten. The input is in `source`."""

    def __init__(self, shape: tuple[int, ...], source: Complex64, spare: Complex64, inverse: bool) -> None:
        self._passes: list[list[Any]] = []
        size, direction = math.prod(shape), "FFTW_BACKWARD" if inverse else "FFTW_FORWARD"
        for length in (each for each in shape if each > 1):
            rows, target = source.reshape(length, -1).T, spare.reshape(-1, length)
            step = -(-_TASK_VALUES // (length * _LINE)) * _LINE
            parts = [slice(first, first + step) for first in range(0, size // length, step)]
            self._passes.append([plan(rows[part], target[part], direction) for part in parts])
            source, spare = spare, source
        self.result, self.spare = source, spare

    def __call__(self) -> Complex64:
        for tasks in self._passes:
            in_parallel(lambda task: task.execute(), tasks)
        return self.result
