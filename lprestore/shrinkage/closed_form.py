"""Exact formulas for p = 0, 1/2, 2/3 and 1 (Cao, Sun and Xu 2013, eqs. 3.2 and 3.4; their lambda is 2 lam).

The formulas are written in t = threshold / |y|, which lies in 0..1, so that no power of |y| overflows.
"""

import math
from typing import Any

from lprestore.core.compiler import inlined
from lprestore.core.errors import SettingError
from lprestore.shrinkage.elementary import cosine_of_third, like, power
from lprestore.shrinkage.threshold import threshold

EXPONENTS = (0.0, 1 / 2, 2 / 3, 1.0)
_HARD, _HALF, _TWO_THIRDS, _SOFT = range(4)
# Below this t the shrinkage is lost in the rounding of y, even in float64.
_SMALLEST_RATIO = 1e-15


def constants(lam: float, p: float, steps: int) -> list[float]:
    for case, exponent in enumerate(EXPONENTS):
        if abs(p - exponent) < 1e-6:
            return [threshold(lam, exponent), case]
    raise SettingError(f"the closed-form solver takes p = 0, 1/2, 2/3 or 1, not {p:g}; gisa takes any p")


def loop(source: Any, target: Any, count: int, constants: Any) -> None:
    tau, case = constants[0], int(constants[1])
    zero, smallest = like(tau, 0), like(tau, _SMALLEST_RATIO)
    if case == _HALF:
        for i in range(count):
            y = source[i]
            x = y * _kept_at_half(tau / max(abs(y), tau))
            target[i] = zero if abs(y) <= tau else x
    elif case == _TWO_THIRDS:
        for i in range(count):
            y = source[i]
            x = y * _kept_at_two_thirds(max(tau / max(abs(y), tau), smallest))
            target[i] = zero if abs(y) <= tau else x
    else:
        loss = tau if case == _SOFT else zero
        for i in range(count):
            y = source[i]
            target[i] = zero if abs(y) <= tau else y - math.copysign(loss, y)


@inlined
def _kept_at_half(t: Any) -> Any:
    """x / y: sqrt(x) is the largest root of a cubic, which a third of an angle gives."""
    cosine = cosine_of_third(-t * math.sqrt(t * like(t, 0.5)))
    return min(like(t, 4 / 3) * cosine * cosine, like(t, 1))


@inlined
def _kept_at_two_thirds(t: Any) -> Any:
    """x / y: the cube root of x solves a quartic, whose resolvent cubic a hyperbolic cosine solves."""
    one, third = like(t, 1), like(t, 1 / 3)
    # With y = 1, the cube root r solves r^4 - r + c = 0, and the resolvent is m^3 - 4 c m - 1 = 0.
    c = power(t, third) * t * like(t, 2 ** (-4 / 3))
    cardano = power(like(t, 0.5) + math.sqrt(like(t, 0.25) - like(t, 64 / 27) * c * c * c), third)
    resolvent = cardano + like(t, 4 / 3) * c / cardano
    a = math.sqrt(resolvent)
    root = (a + math.sqrt(like(t, 2) / a - resolvent)) * like(t, 0.5)
    return min(root * root * root, one)
