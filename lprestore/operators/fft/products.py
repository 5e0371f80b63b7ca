"""Pointwise work on a strip of a spectrum. Complex arrays come as float32 views.

NumPy's own complex products round differently from one processor to another, so the twins spell them out.
"""

from typing import Any

import numpy as np

from lprestore.core.arrays import Float32, Float64
from lprestore.core.compiler import add_in_any_order, compiled_twin_of, inlined

Parts = tuple[Any, Any]
"""Real and imaginary."""

_ONE = np.float32(1)


def _parts(rows: Float32, length: int) -> Parts:
    return rows[:, 0 : 2 * length : 2].copy(), rows[:, 1 : 2 * length : 2].copy()


@inlined
def _product(k: Parts, x: Parts) -> Parts:
    return k[0] * x[0] - k[1] * x[1], k[0] * x[1] + k[1] * x[0]


def _plain_multiply(strip: Float32, response: Float32, length: int, sign: np.float32) -> None:
    real, imaginary = _parts(response, length)
    product = _product((real, sign * imaginary), _parts(strip, length))
    strip[:, 0 : 2 * length : 2], strip[:, 1 : 2 * length : 2] = product


@compiled_twin_of(_plain_multiply)
def multiply(strip: Float32, response: Float32, length: int, sign: np.float32) -> None:
    """By `response`, or for a `sign` of -1 by its conjugate."""
    for u in range(len(strip)):
        x, k = strip[u], response[u]
        for v in range(length):
            x[2 * v], x[2 * v + 1] = _product((k[2 * v], sign * k[2 * v + 1]), (x[2 * v], x[2 * v + 1]))


@inlined
def _quotient(x: Parts, y: Parts, k: Parts, weight: np.float32, damping: Any) -> Parts:
    gain = _ONE / (k[0] * k[0] + k[1] * k[1] + damping)
    real, imaginary = k[0] * y[0] + k[1] * y[1], k[0] * y[1] - k[1] * y[0]
    return gain * (real + weight * x[0]), gain * (imaginary + weight * x[1])


@inlined
def _squared_residual(x: Parts, y: Parts, k: Parts) -> Any:
    real, imaginary = _product(k, x)
    real, imaginary = real - y[0], imaginary - y[1]
    return real * real + imaginary * imaginary


def _plain_divide(
    strip: Float32,
    data: Float32,
    response: Float32,
    weight: np.float32,
    across: Float32,
    down: Float32,
    sums: Float64,
) -> None:
    length = len(down)
    y, k = _parts(data, length), _parts(response, length)
    x = _quotient(_parts(strip, length), y, k, weight, across[:, :1] + across[:, 1:] * down)
    strip[:, 0 : 2 * length : 2], strip[:, 1 : 2 * length : 2] = x
    if len(sums):
        sums[:] = _squared_residual(x, y, k).sum(axis=1)


@compiled_twin_of(_plain_divide)
def divide(
    strip: Float32,
    data: Float32,
    response: Float32,
    weight: np.float32,
    across: Float32,
    down: Float32,
    sums: Float64,
) -> None:
    """X = (conj(K) Y + weight X) / (|K|^2 + across[u, 0] + across[u, 1] down[v]), where X is `strip`.

    `sums`, unless it is empty, gets |K X - Y|^2 of each row.
    """
    for u in range(len(strip)):
        x, y, k = strip[u], data[u], response[u]
        base, rise, total, adds_up = across[u, 0], across[u, 1], np.float32(0), len(sums) > 0
        for v in range(len(down)):
            seen, passed = (y[2 * v], y[2 * v + 1]), (k[2 * v], k[2 * v + 1])
            result = _quotient((x[2 * v], x[2 * v + 1]), seen, passed, weight, base + rise * down[v])
            x[2 * v], x[2 * v + 1] = result
            if adds_up:
                total = add_in_any_order(total, _squared_residual(result, seen, passed))
        if adds_up:
            sums[u] = total
