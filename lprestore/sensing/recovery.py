"""From measurements and complete settings to the picture."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.intensity import UNIT_PEAKS, USUAL_WHITES, to_type
from lprestore.core.iteration import UNWATCHED, Run, Watch, iterate_to_picture
from lprestore.optimize.plug_and_play import Admm
from lprestore.priors import PRIORS
from lprestore.sensing.data_step import DataStep
from lprestore.sensing.measurements import Measurements
from lprestore.settings.sensing import RecoverSettings
from lprestore.shrinkage.unit_shrinker import nearest_exponent, unit_shrinker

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


def recover(measurements: Measurements, settings: RecoverSettings, watch: Watch = UNWATCHED) -> Recovered:
    """`watch.measure` is shown each iterate as a picture like the result."""
    started = perf_counter()
    kind = PRIORS[settings["prior"]]
    p = settings["p"]
    if p == "auto":
        p = nearest_exponent(settings["solver"], kind.P)
    prior = kind(unit_shrinker(settings["solver"], p), settings)
    data = DataStep(measurements)
    scale = measurements.scale or _likely_white(data)
    noise = measurements.noise if settings["noise"] == "auto" else settings["noise"]
    iterations = kind.ITERATIONS if settings["iterations"] == "auto" else settings["iterations"]
    method = Admm(data, prior, noise * scale, iterations, scale)

    def picture(planes: Float32) -> tuple[Array, int]:
        return to_type(data.to_pixels(planes).reshape(measurements.shape), measurements.dtype)

    run, image, clipped = iterate_to_picture(method, picture, watch, started)
    return Recovered(
        image=image,
        p=p,
        noise=noise,
        scale=scale,
        clipped=clipped,
        energy=run.energy,
        seconds=run.seconds,
        history=run.history,
    )


def _likely_white(data: DataStep) -> float:
    """1, or the top of a usual bit depth, whichever first holds a rough recovery; else its own peak."""
    rough = data.to_pixels(data.smooth_start(0.05 * data.unit * data.strength))
    peak = float(np.percentile(np.abs(rough), 99.5))
    dimmest, brightest = UNIT_PEAKS
    if peak == 0 or dimmest <= peak <= brightest:
        return 1.0
    return next((white for white in USUAL_WHITES if brightest < peak <= _OVERSHOOT * white), peak)
