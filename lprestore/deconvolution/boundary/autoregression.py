"""Filling a gap in many complex sequences at once, each with a known covariance, by Levinson's recursion.

Arrays are (position, real or imaginary, sequence), so that every inner loop runs over the sequences.
"""

from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.compiler import compiled, inlined

# Typed, since a literal would have the helper compiled once more.
_ONLY = np.intp(0)


def likeliest_gap(covariances: Array, context: Array, gap: int) -> Array:
    """The (channels, gap, sequences) between the halves of `context`, (channels, 2 order, sequences).

    `covariances` is (lags from 0 to order, sequences).
    """
    lags, count = _split(covariances), covariances.shape[1]
    precisions = np.zeros((max(gap, len(lags)), 2, count))
    _precision_from_covariance(lags, _first_state(lags, len(lags)), precisions)
    missing = np.zeros((len(context), gap, 2, count))
    _interpolate(precisions, _first_state(precisions, gap), _split(context), missing)
    return missing[:, :, 0] + 1j * missing[:, :, 1]


class _Recursion(NamedTuple):
    predictor: Float64
    error: Float64
    earlier: Float64
    """Room for a copy of the predictor."""
    miss: Float64
    """Room for one sum, which is zero between uses."""


def _first_state(lags: Float64, length: int) -> _Recursion:
    predictor = np.zeros((length, *lags.shape[1:]))
    predictor[0, 0] = 1
    return _Recursion(predictor, lags[0, 0].copy(), np.empty_like(predictor), np.zeros_like(predictor[:1]))


def _split(values: Array) -> Float64:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-2), np.float64)


@compiled
def _precision_from_covariance(covariances: Float64, state: _Recursion, precisions: Float64) -> None:
    """The lags of the inverse covariance: the autocorrelation of the prediction filter."""
    predictor = state.predictor
    for order in range(1, len(predictor)):
        _extend_predictor(state, covariances, order)
    for lag in range(len(predictor)):
        for j in range(len(predictor) - lag):
            _add_product(precisions, lag, predictor, j + lag, predictor, j, -1.0)


@compiled
def _interpolate(precisions: Float64, state: _Recursion, context: Float64, missing: Float64) -> None:
    """Solve precision * sequence = 0 on the missing positions."""
    gap, reach, miss = missing.shape[1], context.shape[1] // 2, state.miss
    for row in range(gap):
        if row:
            _extend_predictor(state, precisions, row)
        for channel in range(len(missing)):
            x, known = missing[channel], context[channel]
            for j in range(row, reach):
                _add_product(miss, _ONLY, known, j, precisions, row + reach - j, 1.0)
            for j in range(reach + row + 1 - gap):
                _add_product(miss, _ONLY, known, reach + j, precisions, gap - row + j, -1.0)
            for j in range(max(row - reach, 0), row):
                _add_product(miss, _ONLY, x, j, precisions, row - j, 1.0)
            _cancel_miss(state, x, state.predictor, row)


@compiled
def _extend_predictor(state: _Recursion, lags: Float64, order: int) -> None:
    """One step of the recursion for the Toeplitz matrix of `lags`."""
    predictor, error, earlier, miss = state
    for j in range(order + 1):
        for n in range(len(error)):
            earlier[j, 0, n], earlier[j, 1, n] = predictor[j, 0, n], predictor[j, 1, n]
    for j in range(order):
        _add_product(miss, _ONLY, predictor, j, lags, order - j, 1.0)
    _cancel_miss(state, predictor, earlier, order)
    for n in range(len(error)):
        error[n] *= 1 - predictor[order, 0, n] ** 2 - predictor[order, 1, n] ** 2


@compiled
def _cancel_miss(state: _Recursion, x: Float64, predictor: Float64, last: int) -> None:
    """x -= miss / error times the backward predictor, which changes only equation `last`."""
    miss = state.miss
    for part in range(2):
        for n in range(len(state.error)):
            miss[0, part, n] /= -state.error[n]
    for j in range(last + 1):
        _add_product(x, j, miss, _ONLY, predictor, last - j, -1.0)
    miss.fill(0)


@inlined
def _add_product(
    total: Float64, i: int | np.intp, first: Float64, j: int | np.intp, second: Float64, k: int, sign: float
) -> None:
    """total[i] += first[j] second[k], with `second` conjugated if `sign` is -1."""
    for n in range(total.shape[2]):
        a, b, c, d = first[j, 0, n], first[j, 1, n], second[k, 0, n], sign * second[k, 1, n]
        total[i, 0, n] += a * c - b * d
        total[i, 1, n] += a * d + b * c
