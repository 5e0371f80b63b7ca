"""Conjugate gradients (Hestenes and Stiefel 1952), for a regularised inverse that has no closed form."""

from collections.abc import Callable

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.stopping import stop_if_asked


def conjugate_gradients(
    apply: Callable[[Array], Array],
    target: Array,
    steps: int,
    tolerance: float,
    precondition: Callable[[Array], Array] = lambda residual: residual,
) -> Array:
    """Approach the x with `apply(x) = target` from zero, for a symmetric positive semi-definite `apply`.

    It stops after `steps`, or once the residual is `tolerance` times the target.
    """
    x, residual, direction, power = np.zeros_like(target), target, np.zeros_like(target), 1.0
    enough = tolerance**2 * _dot(target, target)
    for _ in range(steps):
        stop_if_asked()
        improved = precondition(residual)
        previous, power = power, _dot(residual, improved)
        direction = improved + power / previous * direction
        if power <= enough or (curvature := _dot(direction, image := apply(direction))) <= 0:
            break
        x = x + power / curvature * direction
        residual = residual - power / curvature * image
    return x


def _dot(first: Array, second: Array) -> float:
    return float(np.vdot(first, second).real)
