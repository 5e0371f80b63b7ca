"""`shrink`: the scalar problem itself."""

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Array, real_array
from lprestore.core.errors import InputError, SettingError
from lprestore.settings.common import EXPONENT, SOLVER
from lprestore.settings.kinds import Integer, OrNone
from lprestore.settings.schema import parsed
from lprestore.shrinkage.shrinker import Shrinker


def shrink(
    y: ArrayLike, lam: ArrayLike, p: float | str, solver: str = "gisa", *, steps: int | None = None
) -> Array:
    """Minimise (x - y)^2 / 2 + lam |x|^p for each element of `y`.

    Parameters
    ----------
    y
        Real numbers of any shape. Floats keep their type, and NaN and infinity pass through.
    lam, p
        The penalty's weight, a number or an array that broadcasts against `y`; and its exponent, from 0 to 1.
    solver
        "gisa", "lut" and "closed-form" find the global minimum; "itm", "irls" and "irl1" a local one.
    steps
        A fixed number of steps for an iterative solver (the papers' J). By default it converges.

    Examples
    --------
    >>> shrink([1.3, 1.6, -3.0], lam=1, p="1/2").round(4)
    array([ 0.    ,  1.1295, -2.6955])
    """
    values, weights = real_array(y, "y"), real_array(lam, "lam").astype(np.float64)
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise SettingError("lam must be finite and not negative")
    exponent = parsed(EXPONENT, "p", p)
    solver, steps = parsed(SOLVER, "solver", solver), parsed(OrNone(Integer(1, 1e6)), "steps", steps)
    shrinker = Shrinker(solver, 1.0 if weights.ndim else float(weights), exponent, steps, np.float64)
    shrunk = _with_each_weight(shrinker, values, weights, exponent) if weights.ndim else shrinker(values)
    return shrunk.astype(values.dtype, copy=False) if values.dtype.kind == "f" else shrunk


def _with_each_weight(unit_shrinker: Shrinker, values: Array, weights: Array, p: float) -> Array:
    """T(y; lam) = s T(y / s; 1), with s = lam^(1 / (2 - p))."""
    try:
        np.broadcast_shapes(values.shape, weights.shape)
    except ValueError:
        raise InputError(f"lam of shape {weights.shape} does not fit y of shape {values.shape}") from None
    units = np.where(weights > 0, weights, 1.0) ** (1 / (2 - p))
    return np.where(weights > 0, units * unit_shrinker(values / units), values)
