"""What the two reweighting solvers share: from x = |y|, step down until x stops falling."""

import math
from typing import Any

from lprestore.core.compiler import inlined
from lprestore.shrinkage.elementary import like
from lprestore.shrinkage.itm import local_threshold

# Convergence is only linear, and slower still at the threshold.
_MOST_STEPS = 20_000


def constants(lam: float, p: float, steps: int) -> list[float]:
    # Below the local threshold the steps end at zero, but a fixed number of them may not get there.
    return [0.0 if steps else local_threshold(lam, p), lam * p, p - 1, steps or _MOST_STEPS]


@inlined
def descend(step: Any, source: Any, target: Any, count: int, constants: Any) -> None:
    threshold, slope, exponent, steps = constants[0], constants[1], constants[2], int(constants[3])
    for i in range(count):
        size = abs(source[i])
        x = like(size, 0) if size <= threshold else size
        for _ in range(steps):
            lower = step(size, x, slope, exponent) if x > 0 else x
            if not lower < x:
                break
            x = lower
        target[i] = x if x == 0 else math.copysign(x, source[i])
