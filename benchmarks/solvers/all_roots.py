"""The baseline of Cao et al. 2013: find the roots of the stationarity equation and compare their costs.

It is Krishnan and Fergus's (2009) analytic method, which knows no threshold. With x = r^2 at p = 1/2 and
x = r^3 at p = 2/3, the equations are r^3 - |y| r + lam / 2 = 0 and r^4 - |y| r + 2 lam / 3 = 0.

`constants` and `loop` make this module a solver. Its loop is tuned like the product's: real arithmetic, the
same fast powers, and no branches, so that it is vectorised.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from lprestore.core.compiler import inlined
from lprestore.shrinkage.elementary import like, power

# cos(arccos(c) / 3) is smooth in sqrt(1 + c).
THIRD_ANGLE = tuple(
    Chebyshev.interpolate(lambda s: np.cos(np.arccos(s * s - 1) / 3), 6, domain=[0, 1])
    .convert(kind=Polynomial)
    .coef[::-1]
    .astype(np.float32)
)


def constants(lam, p, steps):
    return [0, lam, {1 / 2: 2, 2 / 3: 3}[p]]


def loop(source, target, count, constants):
    lam, tiny = constants[1], like(constants[1], 1e-9)
    if constants[2] == 2:
        for i in range(count):
            target[i] = math.copysign(_best_at_half(max(abs(source[i]), tiny), lam), source[i])
    else:
        for i in range(count):
            target[i] = math.copysign(_best_at_two_thirds(max(abs(source[i]), tiny), lam), source[i])


@inlined
def _best_at_half(y, lam):
    """The cubic's third root is negative. Where the other two are complex, their stand-in loses to zero."""
    one = like(y, 1)
    radius = math.sqrt(y * like(y, 1 / 3))
    argument = math.sqrt(max(one - like(y, 0.75) * lam / (y * radius), like(y, 0)))
    cosine = like(y, 0)
    for coefficient in THIRD_ANGLE:
        cosine = cosine * argument + coefficient
    large = like(y, 2) * radius * cosine
    small = radius * (math.sqrt(like(y, 3) * (one - cosine * cosine)) - cosine)
    return _cheapest(y, large * large, lam * large, small * small, lam * abs(small))


@inlined
def _best_at_two_thirds(y, lam):
    """Ferrari's method. One of its two quadratics never has real roots."""
    zero, half = like(y, 0), like(y, 0.5)
    shift, middle = like(y, 8 / 9) * lam, half * y * y
    cardano = power(middle + math.sqrt(max(middle * middle - shift * shift * shift, zero)), like(y, 1 / 3))
    resolvent = cardano + min(shift / cardano, cardano)
    a = math.sqrt(resolvent)
    spread = math.sqrt(max(like(y, 2) * y / a - resolvent, zero))
    large, small = half * (a + spread), half * abs(a - spread)
    return _cheapest(y, large**3, lam * large * large, small**3, lam * small * small)


@inlined
def _cheapest(y, first, first_penalty, second, second_penalty):
    """Of two candidates and zero. Costs are counted from that of zero."""
    first_cost = first * (like(y, 0.5) * first - y) + first_penalty
    second_cost = second * (like(y, 0.5) * second - y) + second_penalty
    best = first if first_cost <= second_cost else second
    return best if min(first_cost, second_cost) < 0 else like(y, 0)


def all_roots_numpy(y, lam, p):
    """The method as published: whole arrays of every complex root."""
    size = np.abs(y) + 1e-12
    if p == 1 / 2:
        cardano = (-lam / 4 - np.sqrt(lam**2 / 16 - size**3 / 27 + 0j)) ** (1 / 3)
        turned = [cardano * np.exp(2j * np.pi * turn / 3) for turn in range(3)]
        roots, degree = [each + size / (3 * each) for each in turned], 2
    else:
        cardano = (size**2 / 2 + np.sqrt(size**4 / 4 - (8 * lam / 9) ** 3 + 0j)) ** (1 / 3)
        resolvent = (cardano + 8 * lam / (9 * cardano)).real
        halves = [
            (a, np.sqrt(2 * size / a - resolvent + 0j)) for a in np.multiply.outer([1, -1], resolvent**0.5)
        ]
        roots, degree = [(a + sign * spread) / 2 for a, spread in halves for sign in (1, -1)], 3
    best, least = np.zeros_like(size), size**2 / 2
    for root in roots:
        r = np.abs(root.real)
        penalty = r if degree == 2 else r * r
        cost = (r * penalty - size) ** 2 / 2 + lam * penalty
        best, least = np.where(cost < least, r * penalty, best), np.minimum(cost, least)
    return np.copysign(best, y)


def closed_form_numpy(y, lam, p):
    """Cao's eqs. 3.2 and 3.4 in the same style. Their lambda is 2 lam."""
    weight, x = 2 * lam, np.zeros_like(y)
    kept = np.abs(y) > (
        54 ** (1 / 3) / 4 * weight ** (2 / 3) if p == 1 / 2 else 2 / 3 * (3 * weight**3) ** 0.25
    )
    size = np.abs(y[kept])
    if p == 1 / 2:
        angle = np.arccos(weight / 8 * (size / 3) ** -1.5)
        x[kept] = 2 / 3 * size * (1 + np.cos(2 / 3 * (np.pi - angle)))
    else:
        a = 2 / 3**0.5 * weight**0.25 * np.sqrt(np.cosh(np.arccosh(27 / 16 * size**2 * weight**-1.5) / 3))
        x[kept] = ((a + np.sqrt(2 * size / a - a * a)) / 2) ** 3
    return np.copysign(x, y)
