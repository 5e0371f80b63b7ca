"""From measurements and complete settings to the picture."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.clock import solving_clock
from lprestore.core.intensity import UNIT_PEAKS, USUAL_WHITES, to_type
from lprestore.core.iteration import UNWATCHED, Run, Watch, iterate_to_picture
from lprestore.optimize.plug_and_play import PlugAndPlay
from lprestore.priors.base import PriorOptions, prior_named
from lprestore.sensing.measurements import Measurements
from lprestore.sensing.schedule import recovery_schedule
from lprestore.sensing.x_update import BlockXUpdate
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
    started = solving_clock()
    kind = prior_named(settings["prior"])
    p = settings["p"]
    if p == "auto":
        p = nearest_exponent(settings["solver"], kind.P)
    options = PriorOptions(
        seed=settings["seed"],
        patch=settings["patch"],
        group=settings["group"],
        search=settings["search"],
        stride=settings["stride"],
    )
    prior = kind(unit_shrinker(settings["solver"], p), options)
    data = BlockXUpdate(measurements)
    scale = measurements.scale or _likely_white(data)
    noise = measurements.noise if settings["noise"] == "auto" else settings["noise"]
    iterations = kind.ITERATIONS if settings["iterations"] == "auto" else settings["iterations"]
    schedule = recovery_schedule(
        iterations, data.rate, noise * scale / data.unit, data.strength, p, (data.unit / scale) ** 2
    )
    method = PlugAndPlay(data, prior, schedule, data.smooth_start(noise * scale))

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


def _likely_white(data: BlockXUpdate) -> float:
    """1, or the top of a usual bit depth, whichever first holds a rough recovery; else its own peak."""
    rough = data.to_pixels(data.smooth_start(0.05 * data.unit * data.strength))
    peak = float(np.percentile(np.abs(rough), 99.5))
    dimmest, brightest = UNIT_PEAKS
    if peak == 0 or dimmest <= peak <= brightest:
        return 1.0
    return next((white for white in USUAL_WHITES if brightest < peak <= _OVERSHOOT * white), peak)
