"""She's iterative thresholding (Zuo et al. 2013, eqs. 11 and 19).

It leaves zero as soon as a non-zero local minimum exists, so up to GISA's threshold it misses the global one.
"""

from lprestore.shrinkage.root import loop, root_constants

__all__ = ["constants", "local_threshold", "loop"]


def local_threshold(lam: float, p: float) -> float:
    """The |y| above which a non-zero local minimum exists."""
    return float((2 - p) * (lam * p * (1 - p) ** (p - 1)) ** (1 / (2 - p)))


def constants(lam: float, p: float, steps: int) -> list[float]:
    return root_constants(local_threshold(lam, p), lam, p, steps)
