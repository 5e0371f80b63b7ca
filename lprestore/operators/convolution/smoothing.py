"""Smoothing: periodic and binomial in any number of dimensions, or Gaussian on a mirrored plane."""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled
from lprestore.core.threads import in_parallel, row_strips

_CENTRE, _NEAR, _FAR = np.float32(6 / 16), np.float32(4 / 16), np.float32(1 / 16)
_REACH = 4


def smooth(lines: Float32, shape: tuple[int, ...], passes: int = 1) -> Float32:
    """Smooth an array of `shape`, held as `lines`, which are overwritten. A pass has a deviation of 1."""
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


def gaussian_smoothed(plane: Float32, deviation: float) -> Float32:
    """SciPy's `gaussian_filter`, in a fifth of the time."""
    radius = int(_REACH * deviation + 0.5)
    weights = np.exp(-0.5 * np.square(np.arange(-radius, radius + 1) / deviation))
    taps = (weights[radius:] / weights.sum()).astype(np.float32)
    padded = np.ascontiguousarray(np.pad(plane, radius, "symmetric"), np.float32)
    smoothed = np.empty(plane.shape, np.float32)
    _convolve(padded, taps, np.empty_like(padded[0]), smoothed)
    return smoothed


@compiled
def _convolve(padded: Float32, taps: Float32, line: Float32, out: Float32) -> None:
    """Down the columns into `line`, and then along it. `taps` run from the centre outwards."""
    radius = len(taps) - 1
    for row in range(len(out)):
        line.fill(0)
        for k in range(radius + 1):
            above, below = padded[(row + radius - k) % len(padded)], padded[row + radius + k]
            weight = taps[k] if k else taps[k] * np.float32(0.5)
            for j in range(len(line)):
                line[j] += weight * (above[j] + below[j])
        target = out[row]
        target.fill(0)
        for k in range(radius + 1):
            left, right = (radius - k) % len(line), radius + k
            weight = taps[k] if k else taps[k] * np.float32(0.5)
            for j in range(len(target)):
                target[j] += weight * (line[np.uintp(left + j)] + line[np.uintp(right + j)])
