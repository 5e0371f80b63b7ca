"""Filling a gap in many complex sequences at once, each with a known covariance, by Levinson's recursion.

Arrays are (position, real or imaginary, sequence). Each step that touches their values is written in NumPy
and as a loop, which add in the same order, so the recursion is its own NumPy twin. The loops count rows
modulo the length: checking a whole run of rows for overlap, LLVM would give up its vectors.
"""

import math

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.compiler import compiled_in_place_of, compiled_twin_of, inlined
from lprestore.operators.fft.plans import aligned_empty

# What the vectorised loops take in one stride.
STRIDE = 32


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


def likeliest_gap(covariances: Array, context: Array, gap: int) -> Array:
    """The (channels, gap, sequences) between the halves of `context`, (channels, 2 order, sequences).

    `covariances` is (lags from 0 to order, sequences).
    """
    (lags, count), channels = covariances.shape, len(context)
    precisions, missing = _zeros(count, max(gap, lags)), _zeros(count, channels, gap)
    first, second = _first_state(count, lags), _first_state(count, gap)
    _fill(_split(covariances), _split(context), precisions, missing, first, second)
    return missing[:, :, 0, :count] + 1j * missing[:, :, 1, :count]


def _zeros(count: int, *leading: int) -> Float64:
    values = aligned_empty((2 * math.prod(leading), count + -count % STRIDE), np.float64)
    values.fill(0)
    return values.reshape(*leading, 2, -1)


def _split(values: Array) -> Float64:
    count = values.shape[-1]
    parts = _zeros(count, *values.shape[:-1])
    parts[..., 0, :count], parts[..., 1, :count] = values.real, values.imag
    return parts


def _first_state(count: int, length: int) -> Float64:
    """The predictors of an even and an odd order, and a row each for the error, the miss and the gain."""
    state = _zeros(count, 3, max(length, 3))
    state[0, 0, 0] = 1
    return state


@inlined
def _predictor(lags: Float64, order: int, state: Float64) -> Float64:
    """One step of the recursion for the Toeplitz matrix of `lags`. Orders are taken in turn, from 0."""
    error, miss, gain = state[2, 0], state[2, 1], state[2, 2]
    earlier = state[(order + 1) % 2]
    predictor: Float64 = state[order % 2]
    if order == 0:
        add_products(error, predictor[:1], lags, 0, 1, 1.0)
    else:
        add_products(miss, earlier[:order], lags, order, -1, 1.0)
        take_gain(miss, error, gain, True)
        add_backward(earlier, gain, earlier, order, predictor)
    return predictor


def _plain_fill(
    covariances: Float64,
    context: Float64,
    precisions: Float64,
    missing: Float64,
    first: Float64,
    second: Float64,
) -> None:
    """Solve precision * sequence = 0 on the missing positions.

    The lags of the precision, which is the inverse covariance, are the prediction filter's autocorrelation.
    """
    reach, gap = len(covariances) - 1, missing.shape[1]
    for order in range(reach + 1):
        predictor = _predictor(covariances, order, first)
    for lag in range(reach + 1):
        add_products(precisions[lag], predictor[lag : reach + 1], predictor, 0, 1, -1.0)
    error, miss, gain = second[2, 0], second[2, 1], second[2, 2]
    for row in range(gap):
        predictor, start = _predictor(precisions, row, second), max(row - reach, 0)
        for channel in range(len(missing)):
            x, known = missing[channel], context[channel]
            add_products(miss, known[row:reach], precisions, reach, -1, 1.0)
            add_products(
                miss, known[reach : max(2 * reach + row + 1 - gap, 0)], precisions, gap - row, 1, -1.0
            )
            add_products(miss, x[start:row], precisions, row - start, -1, 1.0)
            take_gain(miss, error, gain, False)
            add_backward(x, gain, predictor, row, x)


_fill = compiled_twin_of(_plain_fill)(_plain_fill)
