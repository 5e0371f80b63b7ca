"""Filling a gap in many complex sequences at once, each with a known covariance, by Levinson's recursion.

Arrays are (position, real or imaginary, sequence), so that every inner loop runs over the sequences.
"""

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.compiler import compiled, inlined


def likeliest_gap(covariances: Array, context: Array, gap: int) -> Array:
    """The (channels, gap, sequences) between the halves of `context`, (channels, 2 order, sequences).

    `covariances` is (lags from 0 to order, sequences).
    """
    precisions = np.zeros((max(gap, len(covariances)), 2, covariances.shape[1]))
    _precision_from_covariance(_split(covariances), precisions)
    missing = np.zeros((len(context), gap, *precisions.shape[1:]))
    _interpolate(precisions, _split(context), missing)
    return missing[:, :, 0] + 1j * missing[:, :, 1]


def _split(values: Array) -> Float64:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-2), np.float64)


@compiled
def _precision_from_covariance(covariances: Float64, precisions: Float64) -> None:
    """The lags of the inverse covariance: the autocorrelation of the prediction filter."""
    predictor, error = _first_predictor(covariances, len(covariances))
    for order in range(1, len(predictor)):
        _extend_predictor(predictor, covariances, order, error)
    for lag in range(len(predictor)):
        for j in range(len(predictor) - lag):
            _add_product(precisions, lag, predictor, j + lag, predictor, j, -1.0)


@compiled
def _interpolate(precisions: Float64, context: Float64, missing: Float64) -> None:
    """Solve precision * sequence = 0 on the missing positions."""
    gap, reach = missing.shape[1], context.shape[1] // 2
    predictor, error = _first_predictor(precisions, gap)
    miss = np.empty_like(predictor[:1])
    for row in range(gap):
        if row:
            _extend_predictor(predictor, precisions, row, error)
        for channel in range(len(missing)):
            x, known = missing[channel], context[channel]
            miss[:] = 0
            for j in range(row, reach):
                _add_product(miss, 0, known, j, precisions, row + reach - j, 1.0)
            for j in range(reach + row + 1 - gap):
                _add_product(miss, 0, known, reach + j, precisions, gap - row + j, -1.0)
            for j in range(max(row - reach, 0), row):
                _add_product(miss, 0, x, j, precisions, row - j, 1.0)
            miss /= -error
            for j in range(row + 1):
                _add_product(x, j, miss, 0, predictor, row - j, -1.0)


@inlined
def _first_predictor(lags: Float64, length: int) -> tuple[Float64, Float64]:
    predictor = np.zeros((length, 2, lags.shape[2]))
    predictor[0, 0] = 1
    return predictor, lags[0, 0].copy()


@compiled
def _extend_predictor(predictor: Float64, lags: Float64, order: int, error: Float64) -> None:
    """One step of the recursion for the Toeplitz matrix of `lags`, in place."""
    reflection, earlier = np.zeros_like(predictor[:1]), predictor[:order].copy()
    for j in range(order):
        _add_product(reflection, 0, predictor, j, lags, order - j, 1.0)
    reflection /= -error
    for j in range(order):
        _add_product(predictor, order - j, reflection, 0, earlier, j, -1.0)
    error *= 1 - reflection[0, 0] ** 2 - reflection[0, 1] ** 2


@inlined
def _add_product(
    total: Float64, i: int, first: Float64, j: int, second: Float64, k: int, sign: float
) -> None:
    """total[i] += first[j] second[k], with `second` conjugated if `sign` is -1."""
    for n in range(total.shape[2]):
        a, b, c, d = first[j, 0, n], first[j, 1, n], second[k, 0, n], sign * second[k, 1, n]
        total[i, 0, n] += a * c - b * d
        total[i, 1, n] += a * d + b * c
