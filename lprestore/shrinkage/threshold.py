"""Where the global minimiser leaves zero (Zuo et al. 2013, eqs. 24 and 25)."""


def jump(lam: float, p: float) -> float:
    """The smallest non-zero minimiser."""
    return float((2 * lam * (1 - p)) ** (1 / (2 - p)))


def threshold(lam: float, p: float) -> float:
    """The minimiser is zero for |y| up to this."""
    # Eq. 25 with the jump's own equation substituted, so that it also holds at p = 1 and lam = 0.
    return float((2 - p) * (lam * (2 - 2 * p) ** (p - 1)) ** (1 / (2 - p)))


def lam_for_threshold(tau: float, p: float) -> float:
    """The weight whose threshold is `tau`."""
    return float((tau / threshold(1.0, p)) ** (2 - p))
