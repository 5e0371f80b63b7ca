"""Plug-and-play ADMM (Venkatakrishnan, Bouman and Wohlberg 2013), for any operator and any prior."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.operators.base import XUpdate
from lprestore.priors.base import Prior


class Stage(NamedTuple):
    level: float
    """The noise that the prior removes."""
    weight: float
    """How firmly the x-update holds to the prior's result."""
    prior_weight: float
    """The factor of the prior's value in the energy."""


@dataclass(frozen=True)
class DenoisingSchedule:
    stages: Sequence[Stage]
    averaged: int
    """Each iterate has the errors of its own random grid. The result is the mean of this many last ones."""
    final_weight: float | None = None
    """Of one more x-update, from that mean."""
    relative_levels: Array | float = 1.0
    """Each channel's or pixel's multiple of the level."""
    energy_unit: float = 1.0
    relaxation: float = 1.0
    """Above 1, each x-update is overshot, which converges sooner (Eckstein and Bertsekas 1992)."""


class PlugAndPlay:
    """Minimise data_term(A x, y) + prior(z) with x = z, while the noise level that the prior removes falls:

    x = argmin data_term(A x, y) + weight |x - (z - u)|^2 / 2
    z = prox of the prior, at x + u
    u = u + x - z
    """

    def __init__(self, data: XUpdate, prior: Prior, schedule: DenoisingSchedule, start: Float32) -> None:
        self._data, self._prior, self._schedule = data, prior, schedule
        self._z = self._mean = start
        self._stage = schedule.stages[0]

    def steps(self) -> Iterator[float]:
        schedule, dual = self._schedule, np.zeros_like(self._z)
        count = len(schedule.stages)
        for done, self._stage in enumerate(schedule.stages, 1):
            x = self._data.nearest(self._z - dual, self._stage.weight, self._z)
            noisy = dual + (x if schedule.relaxation == 1 else self._z + schedule.relaxation * (x - self._z))
            self._z = self._prior.prox(noisy, self._z, self._stage.level * schedule.relative_levels)
            dual = noisy - self._z
            averaged = np.float32(max(done + schedule.averaged - count, 1))
            self._mean = self._mean + (self._z - self._mean) / averaged
            yield done / count

    def estimate(self) -> Float32:
        weight = self._schedule.final_weight
        return self._mean if weight is None else self._data.nearest(self._mean, weight, self._mean)

    def energy(self) -> float:
        # After a final x-update the misfit says nothing of the iteration.
        planes = self._mean if self._schedule.final_weight is None else self._z
        energy = self._data.misfit(planes) + self._stage.prior_weight * self._prior.value
        return energy * self._schedule.energy_unit
