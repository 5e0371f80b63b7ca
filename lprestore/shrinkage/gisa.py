"""Generalised soft thresholding (Zuo et al. 2013, Algorithm 1).

Zero up to the threshold at which zero stops being the global minimiser; beyond it, steps of
x = |y| - lam p x^(p-1) from x = |y|.
"""

from lprestore.shrinkage.root import loop, root_constants, twin
from lprestore.shrinkage.threshold import threshold

__all__ = ["constants", "loop", "twin"]


def constants(lam: float, p: float, steps: int) -> list[float]:
    return root_constants(threshold(lam, p), lam, p, steps)
