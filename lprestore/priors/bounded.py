"""A prior together with a lower bound, such as that light is never negative."""

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.priors.base import Prior


class Bounded(Prior):
    """The prox of the sum is taken for the prior's own, followed by the projection on the bound."""

    def __init__(self, prior: Prior, floor: float) -> None:
        super().__init__(prior.shrinker, prior.options)
        self._prior, self._floor = prior, np.float32(floor)

    def prox(self, noisy: Float32, last: Float32, level: Array | float) -> Float32:
        planes = self._prior.prox(noisy, last, level)
        self.value = self._prior.value
        return np.maximum(planes, self._floor)
