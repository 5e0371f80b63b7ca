"""The non-local low-rank prior, which carries on from the gradient prior's result."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.deconvolution.estimation.tuning import Tuning
from lprestore.deconvolution.problem import Deblurrer
from lprestore.deconvolution.x_update import Quadratic
from lprestore.operators.fft.strips import rows_of
from lprestore.priors.lowrank.aggregation import Grouping, shrink_picture
from lprestore.shrinkage.unit_shrinker import unit_shrinker

_ITERATIONS = 12
_TURNS = [Grouping(8, 36, 15, 6), Grouping(5, 36, 15, 4), Grouping(6, 48, 15, 4)]
# The noise that the prior removes at the first and the last iteration, at unit contrast and noise 0.01.
_FIRST_LEVEL, _LAST_LEVEL = 0.11, 0.024
# Much below this, the data step lets in more noise than the prior takes out.
_COUPLING = 0.72
_HUE_LEVEL = 1.7
_AVERAGED = 5
_START_SHARE = 0.05
_IDENTITY = Quadratic(identity=1.0)


class Refining(Deblurrer):
    """ADMM for |k * x - y|^2 / 2 + w penalty(z) with x = z, while the noise level s of the prior falls:

    x = (K'K + w)^-1 (K'y + w (z - u)),  w = 0.72 noise^2 / s^2
    z = the groups of x + u, with their singular values shrunk
    u = u + x - z
    """

    def __init__(self, start: Deblurrer, tuning: Tuning, solver: str, p: float) -> None:
        super().__init__(start.problem, start.x)
        self._start, self._opponent = start, tuning.units.opponent
        self._shrinker = unit_shrinker(solver, p)
        self._noise = tuning.implied_noise
        scale = math.sqrt(tuning.contrast * self._noise / 0.01)
        self._levels = (scale * np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, _ITERATIONS)).tolist()
        self._penalty: float | None = None

    def steps(self) -> Iterator[float]:
        yield from (_START_SHARE * share for share in self._start.steps())
        random = np.random.RandomState(0)
        self.x = z = self._start.x
        dual = np.zeros_like(z)
        factors = np.array([1, _HUE_LEVEL, _HUE_LEVEL] if self._opponent else [1])[:, None, None]
        for done, (level, grouping) in enumerate(zip(self._levels, cycle(_TURNS))):
            weight = _COUPLING * (self._noise / level) ** 2
            noisy = self._face_data(z, dual, weight) + dual
            guide = noisy[0] if self._opponent else noisy.mean(axis=0)
            z, penalty = shrink_picture(noisy, guide, level * factors, grouping, self._shrinker, random)
            dual = noisy - z
            self._penalty = weight * penalty
            # Each iterate has the errors of its own random grid, which their mean loses.
            averaged = max(done + 1 + _AVERAGED - _ITERATIONS, 1)
            self.x = self.x + (z - self.x) / np.float32(averaged)
            yield _START_SHARE + (1 - _START_SHARE) * (done + 1) / _ITERATIONS

    def energy(self) -> float:
        if self._penalty is None:
            return self._start.energy()
        return sum(map(self.problem.data.misfit, range(len(self.x)), self.x)) + self._penalty

    def _face_data(self, z: Float32, dual: Float32, weight: float) -> Float32:
        data, x = self.problem.data, z - dual
        for channel, plane in enumerate(x):
            data.refresh(channel, z[channel])
            data.solve(channel, rows_of(plane), _IDENTITY, weight, plane)
        return x
