"""Iteratively reweighted l1 (Zuo et al. 2013, eqs. 9 and 10, as epsilon goes to 0), started at y.

Each step soft-thresholds |y| by the slope of the penalty at the last x. It ends at the nearest local minimum.
"""

from typing import Any

from lprestore.core.compiler import inlined
from lprestore.shrinkage.descent import constants, descend
from lprestore.shrinkage.elementary import like, power

__all__ = ["constants", "loop"]


@inlined
def _step(size: Any, x: Any, slope: Any, exponent: Any) -> Any:
    return max(size - slope * power(x, exponent), like(x, 0))


def loop(source: Any, target: Any, count: int, constants: Any) -> None:
    descend(_step, source, target, count, constants)
