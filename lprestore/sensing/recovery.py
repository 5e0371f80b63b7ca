"""From measurements and complete settings to the picture."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.intensity import to_type
from lprestore.core.iteration import UNWATCHED, Run, Watch, iterate
from lprestore.lowrank.unit_shrinker import unit_shrinker
from lprestore.sensing.data_step import DataStep
from lprestore.sensing.measurements import Measurements
from lprestore.sensing.priors import PRIORS, Prior, R
from lprestore.settings.sensing import RecoverSettings

_USUAL_WHITES = (255, 1023, 4095, 16383, 65535)
_OVERSHOOT = 1.2


@dataclass(frozen=True, kw_only=True)
class Recovered(Run):
    image: Array
    """In the measured picture's shape, type and units."""
    p: float
    noise: float
    scale: float
    """The pixel value that counts as 1 for `noise` and `energy`."""
    clipped: int
    """How many values did not fit an integer type."""


class Admm:
    def __init__(self, data: DataStep, prior: Prior, noise: float, iterations: int, scale: float) -> None:
        self._data, self._prior, self._scale = data, prior, scale
        self._noise = noise / data.unit
        last = math.hypot(R["s1"] / 255, R["nk"] * self._noise / data.strength)
        self._levels = np.geomspace(last, max(R["s0"] / 255, 2 * last), iterations)[::-1].tolist()
        self._level = self._levels[0]
        self._z = self._mean = data.smooth_start(noise)

    def steps(self) -> Iterator[float]:
        dual = np.zeros_like(self._z)
        before = self._z
        count = len(self._levels)
        for done, self._level in enumerate(self._levels):
            z = self._z
            trust = R["tk"] * self._noise / self._level
            if R["pi"]:
                if R["mom"]:
                    z, before = z + R["mom"] * (z - before), z
                dual = R["damp"] * dual
                dual = (
                    dual
                    + self._data.correction(z - dual, trust) * R["alpha"]
                    - self._data.correction(z, trust) * 0
                    if 0
                    else self._pi(z, dual, trust)
                )
                self._z = self._prior(z + dual, z, self._level)
            else:
                x = z - dual
                x += self._data.correction(x, trust)
                noisy = z + R["alpha"] * (x - z) + dual
                self._z = self._prior(noisy, z, self._level)
                dual = R["damp"] * (noisy - self._z)
            averaged = max(done + 1 - int(count * (1 - R["avg"])), 1)
            self._mean = self._mean + (self._z - self._mean) / averaged
            yield (done + 1) / count

    def _pi(self, z, dual, trust):
        a = R["alpha"]
        return a * self._data.correction(z - dual / a, trust)

    def estimate(self) -> Float32:
        return self._mean + self._data.correction(self._mean, R.get("fk", 1) * self._noise / self._level)

    def energy(self) -> float:
        penalty = self._prior.penalty * (self._levels[-1] / self._level) ** (2 - self._prior.shrinker.p)
        return (self._data.misfit(self._z) + penalty) * (self._data.unit / self._scale) ** 2


def recover(measurements: Measurements, settings: RecoverSettings, watch: Watch = UNWATCHED) -> Recovered:
    """`watch.measure` is shown each iterate as a picture like the result."""
    started = perf_counter()
    kind = PRIORS[settings["prior"]]
    p = settings["p"]
    if p == "auto":
        p = (
            min((0, 1 / 2, 2 / 3), key=lambda each: abs(each - kind.P))
            if settings["solver"] == "closed-form"
            else kind.P
        )
    prior = kind(unit_shrinker(settings["solver"], p), settings)
    data = DataStep(measurements)
    scale = measurements.scale or _likely_white(data)
    noise = measurements.noise if settings["noise"] == "auto" else settings["noise"]
    iterations = kind.ITERATIONS if settings["iterations"] == "auto" else settings["iterations"]
    method = Admm(data, prior, noise * scale, iterations, scale)

    def picture(planes: Float32) -> tuple[Array, int]:
        return to_type(data.to_pixels(planes).reshape(measurements.shape), measurements.dtype)

    if measure := watch.measure:
        watch = replace(watch, measure=lambda planes: measure(picture(planes)[0]))
    run = iterate(method, watch, started)
    finishing = perf_counter()
    image, clipped = picture(method.estimate())
    return Recovered(
        image=image,
        p=p,
        noise=noise,
        scale=scale,
        clipped=clipped,
        energy=run.energy,
        seconds=run.seconds + perf_counter() - finishing,
        history=run.history,
    )


def _likely_white(data: DataStep) -> float:
    """1, or the top of a usual bit depth, whichever first holds a rough recovery; else its own peak."""
    rough = data.to_pixels(data.smooth_start(0.05 * data.unit * data.strength))
    peak = float(np.percentile(np.abs(rough), 99.5))
    if peak == 0 or 0.1 <= peak <= 2:
        return 1.0
    return float(next((white for white in _USUAL_WHITES if 2 < peak <= _OVERSHOOT * white), peak))
