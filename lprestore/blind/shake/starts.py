"""First kernels. The alternation has local minima, so several are made, and the likeliest goes on.

A weakly regularised fit finds long, faint paths, but on a softly shaded scene it fills the kernel with
clutter. A strict one stays clean, but can shrink to a point. No one setting avoids both. Half of the starts
also take the picture for text, or lights, on a background.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

from lprestore.blind.shake.alternation import Alternation
from lprestore.blind.shake.fitting import FitSettings
from lprestore.blind.shake.pyramid import Estimate, Pyramid
from lprestore.core.threads import in_parallel


class Start(NamedTuple):
    fit: FitSettings
    faint: float = 0.02
    first_side: int = 32
    """The picture's, at the coarsest level."""
    share: float = 1.0
    """Of the size, that is searched."""
    area_weight: float = 0.0
    first_lam: float = 3e-3


_USUAL_FIT = FitSettings(relaxation=2, roll_off=0.5, sparsity=1, path_level=2, ridge=0.1)
STARTS = (
    Start(replace(_USUAL_FIT, relaxation=3, sparsity=3, ridge=0.4)),
    Start(replace(_USUAL_FIT, ridge=0.28)),
    Start(replace(_USUAL_FIT, ridge=0.08), faint=0.045),
    Start(replace(_USUAL_FIT, sparsity=2), first_side=48, share=0.5),
    Start(_USUAL_FIT, area_weight=0.1),
    Start(replace(_USUAL_FIT, relaxation=1.5), first_side=64, area_weight=0.3),
    Start(_USUAL_FIT, first_side=45, area_weight=0.3, first_lam=1e-2),
    Start(replace(_USUAL_FIT, ridge=0.2), area_weight=1.0),
)
Rounds = Sequence[Sequence[Start]]
"""Groups of starts. A later group runs only if the best two estimates so far disagree."""
IN_TWO_ROUNDS: Rounds = itemgetter(1, 3, 4, 6)(STARTS), itemgetter(0, 2, 5, 7)(STARTS)
_LAM_FALL, _ROUNDS = 10, 8
_SMALL_SIZE = 15


def coarse_estimates(pyramid: Pyramid, size: int, last_level: int, starts: Sequence[Start]) -> list[Estimate]:
    """From no blur at the coarsest level up to `last_level`, in each of several ways."""

    def coarse_to_fine(start: Start) -> Estimate:
        fit, faint, first_side, share, area_weight, lam = start
        schedule = Alternation(lam, lam / _LAM_FALL, _ROUNDS, fit, faint)
        searched = max(int(share * size), min(size, _SMALL_SIZE))
        estimate = replace(pyramid.seed(first_side, searched), area_weight=area_weight)
        for level in range(max(estimate.level, last_level), last_level - 1, -1):
            estimate = pyramid.improved(estimate, level, searched, schedule)
        return estimate

    return in_parallel(coarse_to_fine, starts)
