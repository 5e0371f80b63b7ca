"""A solver set up for values that are measured in units of their threshold."""

from dataclasses import dataclass

from lprestore.core.errors import SettingError
from lprestore.shrinkage.closed_form import EXPONENTS
from lprestore.shrinkage.shrinker import Shrinker


@dataclass(frozen=True)
class UnitShrinker:
    """Since T(y; lam) = s T(y / s; lam s^(p-2)), one shrinker serves every threshold s."""

    shrink: Shrinker
    lam: float
    p: float


def nearest_exponent(solver: str, p: float) -> float:
    """`p`, or for a solver that has formulas for only a few, the nearest of those."""
    return min(EXPONENTS, key=lambda each: abs(each - p)) if solver == "closed-form" else p


def unit_shrinker(solver: str, p: float) -> UnitShrinker:
    """Each solver gets the lam at which its own threshold is 1, so that each removes the same noise."""
    threshold = Shrinker(solver, 1.0, p).threshold
    if threshold < 1e-3:
        raise SettingError(f"{solver} shrinks nothing at p = {p:g}; raise p, or use gisa")
    lam = threshold ** (p - 2)
    return UnitShrinker(Shrinker(solver, lam, p), lam, p)
