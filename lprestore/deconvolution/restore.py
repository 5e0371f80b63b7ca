"""From a blurred picture, a kernel and complete settings to the restored picture."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.errors import warn
from lprestore.core.iteration import UNWATCHED, Run, Watch, iterate_to_picture
from lprestore.deconvolution.boundary.padding import build_frame, to_picture
from lprestore.deconvolution.estimation.tuning import Tuning, tune
from lprestore.deconvolution.problem import Deblurrer, Problem
from lprestore.deconvolution.x_update import DataStep
from lprestore.optimize.hqs import Splitting
from lprestore.optimize.reweighted import RIVALS
from lprestore.priors.gradient import PENALTIES
from lprestore.settings.deblur import DeblurSettings

_MENDING_SHARE = 0.7
_RIVAL_STEPS = 12
# What the rivals add to a difference before they weigh it, first and last, at unit contrast.
_RIVAL_EPSILONS = 0.1, 0.005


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
    started = perf_counter()
    tuning = tuning or tune(pixels, kernel, settings)
    units = tuning.units
    frame = build_frame(pixels, kernel, units, settings["boundary"] == "periodic", tuning.noise_ratio)
    if frame.holes is not None:
        warn(f"{np.count_nonzero(frame.holes)} pixel(s) are NaN or infinite, and count as unobserved")
    excess = None
    if settings["robust"]:
        from lprestore.deconvolution.mending import mend

        excess = mend(frame, kernel, tuning, watch.part(0, _MENDING_SHARE))
        watch = watch.part(_MENDING_SHARE, 1)

    def picture(planes: Float32) -> tuple[Array, int]:
        return to_picture(planes if excess is None else planes + excess, units, pixels.dtype)

    weights = tuning.channel_weights(pixels.shape[2])
    problem = Problem(DataStep(frame, kernel), PENALTIES[settings["differences"]], settings["p"], weights)
    method = _gradient_method(problem, settings, tuning)
    if settings["prior"] == "nonlocal":
        from lprestore.deconvolution.refining import Refining

        method = Refining(method, tuning, settings["solver"], settings["p"])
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


def _gradient_method(problem: Problem, settings: DeblurSettings, tuning: Tuning) -> Deblurrer:
    solver, iterations, steps = settings["solver"], settings["iterations"], settings["steps"]
    if solver in RIVALS:
        epsilons = tuning.contrast * np.geomspace(*_RIVAL_EPSILONS, iterations)
        return RIVALS[solver](problem, epsilons.tolist(), _RIVAL_STEPS if steps == "auto" else steps)
    etas = np.geomspace(tuning.eta_start, tuning.eta_end, iterations)
    return Splitting(problem, solver, etas.tolist(), 1 if steps == "auto" else steps)
