"""Combining methods: channels side by side, and a second stage of plug-and-play ADMM for any prior."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import fmean
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.iteration import Method
from lprestore.optimize.plug_and_play import DenoisingSchedule, Stage
from lprestore.priors.base import Prior, PriorOptions, prior_named
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.shrinker import unit_shrinker

_ITERATIONS, _AVERAGED = 12, 5
# Much below this, the x-update lets in more noise than the prior takes out.
_COUPLING = 0.72
# The same for a narrow PSF, which passes most of the noise.
_NOISE_MARGIN = 1.1


class Prepared(NamedTuple):
    method: Method
    picture: Callable[[Array, np.dtype], tuple[Array, int]]
    """From its estimate to pixels of a type, and the count of those that were clipped."""


def refinement_prior(settings: DeblurSettings, brightness_first: bool) -> Prior | None:
    """The prior of the second stage; None for a prior on derivatives, which needs none."""
    if settings["prior"] == "auto" or (kind := prior_named(settings["prior"])).DERIVATIVE_ORDER:
        return None
    options = PriorOptions(undersampled=False, brightness_first=brightness_first)
    return kind(unit_shrinker(settings["solver"], settings["p"]), options)


def refinement(
    noise: float, first: float, last: float, kernel: Float64, relative_levels: Array | float
) -> DenoisingSchedule:
    """The second stage's schedule, in which the noise that the prior removes falls from `first` to `last`."""
    levels = np.geomspace(first, last, _ITERATIONS)
    passed = _NOISE_MARGIN * float(np.square(kernel).sum()) ** 0.75
    weights = np.maximum(_COUPLING * (noise / levels) ** 2, passed * noise / levels).tolist()
    stages = list(map(Stage, levels.tolist(), weights, weights))
    return DenoisingSchedule(stages, _AVERAGED, None, relative_levels)


class WarmStarted:
    """One method, and then a second that `follow` makes of its result."""

    def __init__(self, first: Method, follow: Callable[[Float32], Method], first_share: float) -> None:
        self._current, self._follow, self._first_share = first, follow, first_share

    def steps(self) -> Iterator[float]:
        yield from (self._first_share * share for share in self._current.steps())
        self._current = self._follow(self._current.estimate())
        yield from (self._first_share + (1 - self._first_share) * share for share in self._current.steps())

    def estimate(self) -> Array:
        return self._current.estimate()

    def energy(self) -> float:
        return self._current.energy()


@dataclass(frozen=True)
class Channels:
    """A method for each channel, run in step as one."""

    parts: Sequence[Prepared]

    def steps(self) -> Iterator[float]:
        return map(fmean, zip_longest(*(part.method.steps() for part in self.parts), fillvalue=1.0))

    def estimate(self) -> Array:
        estimates = np.empty(len(self.parts), object)
        for index, part in enumerate(self.parts):
            estimates[index] = part.method.estimate()
        return estimates

    def energy(self) -> float:
        return sum(part.method.energy() for part in self.parts)

    def picture(self, estimates: Array, dtype: np.dtype) -> tuple[Array, int]:
        made = [part.picture(each, dtype) for part, each in zip(self.parts, estimates, strict=True)]
        return np.concatenate([image for image, _ in made], axis=-1), sum(clipped for _, clipped in made)
