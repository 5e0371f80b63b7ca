"""From a blurred picture, a kernel and complete settings to the restored picture."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.clock import solving_clock
from lprestore.core.errors import warn
from lprestore.core.iteration import UNWATCHED, Method, Run, Watch, iterate_to_picture
from lprestore.deconvolution.boundary.padding import pad_picture, to_picture
from lprestore.deconvolution.estimation.tuning import Tuning, tune
from lprestore.deconvolution.refinement import WarmStarted, refinement_schedule
from lprestore.deconvolution.x_update import ConvolutionXUpdate
from lprestore.optimize.hqs import HalfQuadraticSplitting
from lprestore.optimize.plug_and_play import PlugAndPlay
from lprestore.optimize.problem import Problem
from lprestore.optimize.reweighted import REWEIGHTINGS
from lprestore.priors.base import PriorOptions, prior_named
from lprestore.priors.gradient.grouping import DIFFERENCES
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.unit_shrinker import unit_shrinker

_MENDING_SHARE = 0.7
_REWEIGHTING_STEPS = 12
# What IRLS and IRL1 add to a difference before they weigh it, first and last, at unit contrast.
_REWEIGHTING_EPSILONS = 0.1, 0.005


@dataclass(frozen=True, kw_only=True)
class Deblurred(Run):
    image: Array
    """In the input's shape, type and units."""
    kernel: Float64
    """As it was applied."""
    lam: float
    noise: float
    scale: float
    """The pixel value that counts as 1 for `lam`, `noise` and `energy`."""
    clipped: int
    """How many values did not fit an integer type."""
    found: str | None = None
    """Where no kernel was given: the blur that was found, in words."""


def restore(
    pixels: Array,
    kernel: Float64,
    settings: DeblurSettings,
    watch: Watch = UNWATCHED,
    tuning: Tuning | None = None,
) -> Deblurred:
    """Restore (rows, columns, channels) in one piece, with a prepared kernel that fits it.

    `watch.measure` is shown each iterate as a picture like the result.
    """
    started = solving_clock()
    tuning = tuning or tune(pixels, kernel, settings)
    units = tuning.units
    frame = pad_picture(pixels, kernel, units, settings["boundary"] == "periodic", tuning.noise_ratio)
    if frame.holes is not None:
        warn(f"{np.count_nonzero(frame.holes)} pixel(s) are NaN or infinite, and count as unobserved")
    excess = None
    if settings["robust"]:
        from lprestore.deconvolution.mending import mend

        excess = mend(frame, kernel, tuning, watch.part(0, _MENDING_SHARE))
        watch = watch.part(_MENDING_SHARE, 1)

    def picture(planes: Float32) -> tuple[Array, int]:
        planes = frame.inside(planes)
        return to_picture(planes if excess is None else planes + excess, units, pixels.dtype)

    weights = tuning.channel_weights(pixels.shape[2])
    data = ConvolutionXUpdate(frame, kernel)
    problem = Problem(data, DIFFERENCES[settings["differences"]], settings["p"], weights)
    method = _gradient_method(problem, settings, tuning)
    if (kind := prior_named(settings["prior"])).DERIVATIVE_ORDER is None:
        options = PriorOptions(undersampled=False, brightness_first=units.opponent)
        prior, schedule = (
            kind(unit_shrinker(settings["solver"], settings["p"]), options),
            refinement_schedule(tuning),
        )
        method = WarmStarted(method, lambda start: PlugAndPlay(data, prior, schedule, start), 0.05)
    run, image, clipped = iterate_to_picture(method, picture, watch, started)
    return Deblurred(
        image=image,
        kernel=kernel,
        lam=tuning.lam,
        noise=tuning.noise,
        scale=units.scale,
        clipped=clipped,
        energy=run.energy,
        seconds=run.seconds,
        history=run.history,
    )


def _gradient_method(problem: Problem, settings: DeblurSettings, tuning: Tuning) -> Method:
    solver, iterations, steps = settings["solver"], settings["iterations"], settings["steps"]
    if solver in REWEIGHTINGS:
        epsilons = tuning.contrast * np.geomspace(*_REWEIGHTING_EPSILONS, iterations)
        return REWEIGHTINGS[solver](
            problem, epsilons.tolist(), _REWEIGHTING_STEPS if steps == "auto" else steps
        )
    etas = np.geomspace(tuning.eta_start, tuning.eta_end, iterations)
    return HalfQuadraticSplitting(problem, solver, etas.tolist(), 1 if steps == "auto" else steps)
