"""What recovery asks of a prior."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.settings.sensing import RecoverSettings
from lprestore.shrinkage.unit_shrinker import UnitShrinker


class Prior(ABC):
    P: ClassVar[float]
    ITERATIONS: ClassVar[int]

    def __init__(self, shrinker: UnitShrinker, settings: RecoverSettings) -> None:
        self.shrinker = shrinker
        self.random = np.random.RandomState(settings["seed"])
        self.penalty = 0.0
        """lam sum |c|^p over the coefficients c of the last call, at that call's lam."""

    @abstractmethod
    def __call__(self, noisy: Float32, last: Float32, level: float) -> Float32:
        """`level` is the deviation of the noise to remove, and `last` the result of the call before."""

    def _shrunk(self, coefficients: Array, threshold: float) -> Float32:
        """Shrink, and add to the penalty."""
        shrunk = self.shrinker.shrink(coefficients / threshold)
        kept = np.abs(shrunk[shrunk != 0])
        self.penalty += self.shrinker.lam * threshold**2 * float(np.sum(kept**self.shrinker.p, dtype=float))
        return shrunk * np.float32(threshold)
