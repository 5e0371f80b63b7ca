"""Iteratively reweighted least squares (Zuo et al. 2013, eqs. 5 to 8, as epsilon goes to 0), started at y.

Each step minimises with the parabola that touches the penalty at the last x.
It ends at the nearest local minimum.
"""

from typing import Any

from lprestore.core.compiler import inlined
from lprestore.shrinkage.descent import constants, descend
from lprestore.shrinkage.elementary import power

__all__ = ["constants", "loop"]


@inlined
def _step(size: Any, x: Any, slope: Any, exponent: Any) -> Any:
    return size * x / (x + slope * power(x, exponent))


def loop(source: Any, target: Any, count: int, constants: Any) -> None:
    descend(_step, source, target, count, constants)
