"""Any prior with a prox, by plug-and-play ADMM from the gradient prior's result."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.iteration import Method
from lprestore.deconvolution.estimation.tuning import Tuning
from lprestore.optimize.plug_and_play import Schedule, Stage

_ITERATIONS, _AVERAGED = 12, 5
# The noise that the prior removes at the first and the last iteration, at unit contrast and noise 0.01.
_FIRST_LEVEL, _LAST_LEVEL = 0.11, 0.024
# Much below this, the x-update lets in more noise than the prior takes out.
_COUPLING = 0.72
_HUE_LEVELS = np.array([1, 1.7, 1.7])[:, None, None]


def refinement_schedule(tuning: Tuning) -> Schedule:
    noise = tuning.implied_noise
    levels = math.sqrt(tuning.contrast * noise / 0.01) * np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, _ITERATIONS)
    weights = _COUPLING * (noise / levels) ** 2
    stages = list(map(Stage, levels.tolist(), weights.tolist(), weights.tolist()))
    return Schedule(stages, _AVERAGED, relative_levels=_HUE_LEVELS if tuning.units.opponent else 1.0)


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
