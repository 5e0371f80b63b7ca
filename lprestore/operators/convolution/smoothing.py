"""Periodic binomial smoothing in any number of dimensions."""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled
from lprestore.core.threads import in_parallel, row_strips

_CENTRE, _NEAR, _FAR = np.float32(6 / 16), np.float32(4 / 16), np.float32(1 / 16)


def smooth(lines: Float32, shape: tuple[int, ...], passes: int = 1) -> Float32:
    """`lines` shows an array of `shape`, and is used up. Each pass has a deviation of one pixel."""
    spare, strips = np.empty_like(lines), row_strips(*lines.shape)
    for axis in [*range(len(shape))] * passes:
        step = math.prod(shape[axis + 1 : -1]) if axis < len(shape) - 1 else 0
        arguments = lines, shape[axis], step, spare
        in_parallel(lambda rows: _pass(rows.start, rows.stop, *arguments), strips)  # noqa: B023
        lines, spare = spare, lines
    return lines


@compiled
def _pass(first: int, end: int, lines: Float32, length: int, step: int, target: Float32) -> None:
    """Along an axis of `length` whose neighbours are `step` lines apart; with 0, along the lines."""
    width = lines.shape[1]
    for line in range(first, end):
        out, c = target[line], lines[line]
        if step:
            place = line // step % length
            origin = line - place * step
            a, b = lines[origin + (place - 2) % length * step], lines[origin + (place - 1) % length * step]
            d, e = lines[origin + (place + 1) % length * step], lines[origin + (place + 2) % length * step]
            for j in range(width):
                out[j] = _CENTRE * c[j] + _NEAR * (b[j] + d[j]) + _FAR * (a[j] + e[j])
            continue
        for edge in range(-2, 2):
            j = edge % width
            near, far = c[(j - 1) % width] + c[(j + 1) % width], c[(j - 2) % width] + c[(j + 2) % width]
            out[j] = _CENTRE * c[j] + _NEAR * near + _FAR * far
        for j in range(width - 4):
            out[j + 2] = _CENTRE * c[j + 2] + _NEAR * (c[j + 1] + c[j + 3]) + _FAR * (c[j] + c[j + 4])
