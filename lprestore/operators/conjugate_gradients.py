"""Conjugate gradients (Hestenes and Stiefel 1952), for a regularised inverse that has no closed form."""

from collections.abc import Callable

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.stopping import stop_if_asked


def conjugate_gradients(
    apply: Callable[[Array], Array], target: Array, steps: int, tolerance: float
) -> Array:
    """Towards the x with `apply(x) = target`, from zero, for a symmetric positive semi-definite `apply`.

    It stops after `steps`, or once the residual is `tolerance` times the target.
    """
    x, residual, direction = np.zeros_like(target), target, target
    power = _dot(target, target)
    enough = tolerance**2 * power
    for _ in range(steps):
        stop_if_asked()
        if power <= enough:
            break
        image = apply(direction)
        if (curvature := _dot(direction, image)) <= 0:
            break
        x = x + power / curvature * direction
        residual = residual - power / curvature * image
        previous, power = power, _dot(residual, residual)
        direction = residual + power / previous * direction
    return x


def _dot(first: Array, second: Array) -> float:
    return float(np.vdot(first, second).real)
