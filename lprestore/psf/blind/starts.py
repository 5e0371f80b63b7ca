"""First kernels. The alternation has local minima, so several are made, and the likeliest goes on.

A bold fit finds long, faint paths, but on a softly shaded scene it fills the kernel with clutter. A strict
one stays clean, but can shrink to a point. No one setting avoided both.
"""

from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.threads import in_parallel
from lprestore.psf.blind.alternation import Schedule
from lprestore.psf.blind.fitting import Fit
from lprestore.psf.blind.pyramid import Estimate, Pyramid
from lprestore.psf.blind.streaks import light_streaks, typical_streak


class _Climb(NamedTuple):
    fit: Fit
    faint: float
    first_side: int = 32
    """The picture's, at the coarsest level."""
    share: float = 1.0
    """Of the size, that is searched."""


_CLIMBS = (
    _Climb(Fit(relaxation=3, roll_off=0.5, sparsity=3, path_level=2, ridge=0.4), faint=0.02),
    _Climb(Fit(relaxation=2, roll_off=0.5, sparsity=1, path_level=2, ridge=0.28), faint=0.02),
    _Climb(Fit(relaxation=1.5, roll_off=0.5, sparsity=1, path_level=2, ridge=0.1), faint=0.01),
    _Climb(Fit(relaxation=2, roll_off=0.5, sparsity=1, path_level=2, ridge=0.08), faint=0.045),
    _Climb(
        Fit(relaxation=2, roll_off=0.5, sparsity=2, path_level=2, ridge=0.1), 0.02, first_side=48, share=0.5
    ),
)
_FIRST_LAM, _LAST_LAM, _ROUNDS = 3e-3, 3e-4, 8
_SMALL_SIZE = 15
_STREAKS = 12
_LEAST_AGREEMENT, _LEAST_SPECTRUM_GAIN = 0.07, 0.03
_SETTLING = Schedule(5e-4, 2e-4, 4, Fit(relaxation=1, roll_off=2, sparsity=1, path_level=1))


def climbed(pyramid: Pyramid, size: int, last_level: int) -> list[Estimate]:
    """From no blur at the coarsest level up to `last_level`, in each of several ways."""
    estimates = {}

    def climb(index: int) -> None:
        fit, faint, first_side, share = _CLIMBS[index]
        schedule = Schedule(_FIRST_LAM, _LAST_LAM, _ROUNDS, fit, faint)
        searched = max(int(share * size), min(size, _SMALL_SIZE))
        estimate = pyramid.seed(first_side, searched)
        for level in range(max(estimate.level, last_level), last_level - 1, -1):
            estimate = pyramid.improved(estimate, level, searched, schedule)
        estimates[index] = estimate

    in_parallel(climb, range(len(_CLIMBS)))
    return [estimates[index] for index in range(len(_CLIMBS))]


def drawn_by_lamps(light: Float32, pyramid: Pyramid, size: int, judged_level: int) -> Estimate | None:
    """The figure that the picture's light streaks agree on, if the rest of its spectrum bears that out."""
    if not (streaks := light_streaks(light, size, _STREAKS)):
        return None
    streak, agreement = typical_streak(streaks)
    if agreement < _LEAST_AGREEMENT:
        return None
    settled = pyramid.improved(Estimate(streak, 0), judged_level, size, _SETTLING)
    unblurred, blurred = (
        pyramid.surprise(each, judged_level, size).spectrum
        for each in (Estimate(np.ones((1, 1)), judged_level), settled)
    )
    return Estimate(streak, 0) if unblurred - blurred >= _LEAST_SPECTRUM_GAIN else None
