"""The steps of Levinson's recursion on many complex sequences: in NumPy, and as the loop that is compiled.

The last two axes of every array are (real or imaginary, sequence). Both forms add in the same order.
Rows are counted modulo the length: checking a whole run of rows for overlap, LLVM would give up its vectors.
"""

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.compiler import compiled_in_place_of


def add_products(total: Float64, first: Float64, second: Float64, start: int, step: int, sign: float) -> None:
    """total += first[j] second[start + step j] for each j, with `second` conjugated if `sign` is -1."""
    if len(first):
        others = second[start::step][: len(first)]
        straight, crossed = first * others, first[:, ::-1] * others
        plus, minus = (np.add, np.subtract) if sign > 0 else (np.subtract, np.add)
        minus(straight[:, 0], straight[:, 1], out=straight[:, 0])
        plus(crossed[:, 0], crossed[:, 1], out=straight[:, 1])
        straight[0] += total
        np.add.reduce(straight, out=total)


@compiled_in_place_of(add_products)
def _add_products(
    total: Float64, first: Float64, second: Float64, start: int, step: int, sign: float
) -> None:
    for j in range(len(first)):
        k = (start + step * j) % len(second)
        for n in range(total.shape[1]):
            a, b, c, d = first[j, 0, n], first[j, 1, n], second[k, 0, n], sign * second[k, 1, n]
            total[0, n] += a * c - b * d
            total[1, n] += b * c + a * d


def take_gain(miss: Float64, error: Float64, gain: Float64, lowers_error: bool) -> None:
    """gain = -miss / error, which leaves no miss. The error is real."""
    np.divide(miss, -error[0], out=gain)
    miss.fill(0)
    if lowers_error:
        error[0] *= 1 - gain[0] * gain[0] - gain[1] * gain[1]


@compiled_in_place_of(take_gain)
def _take_gain(miss: Float64, error: Float64, gain: Float64, lowers_error: bool) -> None:
    for part in range(2):
        for n in range(miss.shape[1]):
            gain[part, n], miss[part, n] = miss[part, n] / -error[0, n], 0
    for n in range(miss.shape[1] if lowers_error else 0):
        error[0, n] *= 1 - gain[0, n] * gain[0, n] - gain[1, n] * gain[1, n]


def add_backward(x: Float64, gain: Float64, predictor: Float64, last: int, out: Float64) -> None:
    """out[j] = x[j] + gain conj(predictor[last - j]) up to `last`, which changes only equation `last`."""
    straight, crossed = gain * predictor[last::-1], gain[::-1] * predictor[last::-1]
    straight[:, 0] += straight[:, 1]
    np.subtract(crossed[:, 0], crossed[:, 1], out=straight[:, 1])
    np.add(x[: last + 1], straight, out=out[: last + 1])


@compiled_in_place_of(add_backward)
def _add_backward(x: Float64, gain: Float64, predictor: Float64, last: int, out: Float64) -> None:
    for j in range(last + 1):
        row, backward = out[j % len(out)], predictor[(last - j) % len(predictor)]
        # A loop that reads and writes one array under two names would not be vectorised.
        for n in range(0 if x.ctypes.data == out.ctypes.data else gain.shape[1]):
            row[0, n], row[1, n] = x[j % len(x), 0, n], x[j % len(x), 1, n]
        for n in range(gain.shape[1]):
            a, b, c, d = gain[0, n], gain[1, n], backward[0, n], backward[1, n]
            row[0, n] += a * c + b * d
            row[1, n] += b * c - a * d
