"""A table of solutions, interpolated (after Krishnan and Fergus 2009).

The table holds (|y| - x) / threshold against sqrt(threshold / |y|). Both lie in 0..1 whatever lam and y are,
so one table serves every lam, no input is past its end, and the jump is its last node, not inside a cell.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.shrinkage.elementary import like
from lprestore.shrinkage.threshold import jump, threshold

_CELLS = 4096
# Each step at least halves the error.
_TABLE_STEPS = 50


def constants(lam: float, p: float, steps: int) -> Float64:
    return np.concatenate([[threshold(lam, p)], _table(p)])


@lru_cache(maxsize=16)
def _table(p: float) -> Float64:
    tau = threshold(1.0, p)
    sizes = tau / np.linspace(0, 1, _CELLS + 1)[1:] ** 2
    losses = np.zeros(_CELLS)
    for _ in range(_TABLE_STEPS):
        losses = p * np.maximum(sizes - losses, jump(1.0, p)) ** (p - 1)
    at_infinity = 1.0 if p == 1 else 0.0
    return np.concatenate([[at_infinity], losses / tau, losses[-1:] / tau])


def loop(source: Any, target: Any, count: int, constants: Any) -> None:
    tau = constants[0]
    zero, cells = like(tau, 0), like(tau, _CELLS)
    # The look-ups are scalar, so the division and the root get a pass of their own, which is vectorised.
    for i in range(count):
        size = abs(source[i])
        target[i] = cells * math.sqrt(tau / size) if size > tau else cells
    for i in range(count):
        y, position = source[i], min(target[i], cells)
        cell = np.uint32(position)
        below, above = constants[cell + 1], constants[cell + 2]
        loss = tau * (below + (position - like(tau, cell)) * (above - below))
        target[i] = zero if abs(y) <= tau else y - math.copysign(loss, y)
