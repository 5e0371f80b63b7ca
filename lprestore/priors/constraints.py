"""Lower bounds on x: light is never negative, and never below the background."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.datafits.base import DataTerm, Strip
from lprestore.priors.base import Prior


@dataclass(frozen=True)
class Positivity:
    """x >= floor, along with any other term on each pixel of x."""

    floor: float
    term: DataTerm | None = None

    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        if self.term:
            self.term.prox(where, t, step, out)
        np.maximum(out if self.term else t, np.float32(self.floor), out=out)


class Bounded(Prior):
    """The prox of the sum is taken for the prior's own, followed by the projection on the bound."""

    def __init__(self, prior: Prior, floor: float) -> None:
        super().__init__(prior.shrinker, prior.options)
        self._prior, self._floor = prior, np.float32(floor)

    def prox(self, noisy: Float32, last: Float32, level: Array | float) -> Float32:
        planes = self._prior.prox(noisy, last, level)
        self.value = self._prior.value
        return np.maximum(planes, self._floor)
