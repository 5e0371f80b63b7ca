"""The iteration of recovery, for any prior."""

import math
from collections.abc import Iterator

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.priors.base import Prior
from lprestore.sensing.data_step import DataStep

# The noise that the prior removes at the first and the last iteration, at a typical photograph's contrast.
# The first is for a rate of 1, and grows as the measurements get fewer.
_FIRST_LEVEL, _LAST_LEVEL = 0.065, 0.007
_LEAST_RATE = 0.05
# Each iterate has the errors of its own random grid, which their mean loses.
_AVERAGED_SHARE = 1 / 3
# The data step takes the measurements for this much less noisy than they are, since the prior follows it.
_NOISE_SHARE = 0.6


class Admm:
    """Minimise |A x - y|^2 / 2 + penalty(z) with x = z, while the noise level that the prior removes falls:

    x = the planes nearest z - u that agree with the measurements, to within their noise
    z = prior(x + u)
    u = u + x - z
    """

    def __init__(self, data: DataStep, prior: Prior, noise: float, iterations: int, scale: float) -> None:
        self._data, self._prior, self._scale = data, prior, scale
        self._noise = noise / data.unit
        last = math.hypot(_LAST_LEVEL, self._noise / data.strength)
        first = max(_FIRST_LEVEL / math.sqrt(max(data.rate, _LEAST_RATE)), 2 * last)
        self._levels: list[float] = np.geomspace(last, first, iterations)[::-1].tolist()
        self._level = self._levels[0]
        self._z = self._mean = data.smooth_start(noise)

    def steps(self) -> Iterator[float]:
        dual = np.zeros_like(self._z)
        count = len(self._levels)
        for done, level in enumerate(self._levels):
            self._level = level
            noisy = self._z + self._data.correction(self._z - dual, _NOISE_SHARE * self._noise / level)
            self._z = self._prior(noisy, self._z, level)
            dual = noisy - self._z
            averaged = max(done + 1 - int(count * (1 - _AVERAGED_SHARE)), 1)
            self._mean = self._mean + (self._z - self._mean) / np.float32(averaged)
            yield (done + 1) / count

    def estimate(self) -> Float32:
        return self._mean + self._data.correction(self._mean, 2 * self._noise / self._level)

    def energy(self) -> float:
        """With the last iteration's lam throughout, so that the iterations can be compared."""
        ratio = self._levels[-1] / self._level
        penalty = self._prior.penalty * math.pow(ratio, 2 - self._prior.shrinker.p)
        return (self._data.misfit(self._z) + penalty) * (self._data.unit / self._scale) ** 2
