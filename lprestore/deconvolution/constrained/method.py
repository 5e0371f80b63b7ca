"""Putting the constrained problem together."""

from functools import partial

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.errors import warn
from lprestore.core.iteration import Method
from lprestore.deconvolution.boundary.padding import to_picture
from lprestore.deconvolution.choosing.model import ConstrainedModel
from lprestore.deconvolution.constrained.lamps import without_dark_rims
from lprestore.deconvolution.constrained.observation import Observation, observe
from lprestore.deconvolution.constrained.overflow import spill_over
from lprestore.deconvolution.constrained.point_sources import WithPointSources
from lprestore.deconvolution.constrained.rounds import ReweightedAdmm
from lprestore.deconvolution.refinement import Prepared, WarmStarted, refinement, refinement_prior
from lprestore.estimation.units import Units
from lprestore.optimize.plug_and_play import PlugAndPlay
from lprestore.priors.reweighting import ReweightedPenalty
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.shrinker import UnitShrinker, unit_shrinker

# The noise that a refining prior removes, first and last, relative to what the data lets through.
_FIRST_LEVEL, _LAST_LEVEL = 2.0, 0.6
_START_SHARE = 0.2
_ROUNDS = 8


def constrained_method(
    pixels: Array,
    missing: Mask | None,
    kernel: Float64,
    settings: DeblurSettings,
    units: Units,
    model: ConstrainedModel,
) -> Prepared:
    shrinker = unit_shrinker(settings["solver"], settings["p"])
    observation = observe(pixels, missing, kernel, settings["boundary"] == "periodic", units, model, shrinker)
    diffuse = partial(_method, observation, kernel, settings, model, shrinker)
    method = WithPointSources(observation, kernel, model, diffuse) if model.point_sources else diffuse()

    def picture(x: Float32, dtype: np.dtype) -> tuple[Array, int]:
        if model.ceiling is not None and not model.point_sources:
            x = without_dark_rims(x, observation.shape, model.noise.background, model.ceiling)
        planes = np.ascontiguousarray(np.maximum(observation.inside(x), np.float32(model.noise.floor)))
        if model.top is not None and (count := spill_over(planes, model.top, model.top - model.noise.floor)):
            warn(
                f"{count} restored value(s) are too high for the output's type, so their light is spread to "
                "their neighbours; --dtype float32 keeps them sharp"
            )
        return to_picture(planes, units, dtype)

    return Prepared(method, picture)


def _method(
    observation: Observation,
    kernel: Float64,
    settings: DeblurSettings,
    model: ConstrainedModel,
    shrinker: UnitShrinker,
) -> Method:
    steps = model.admm_steps if settings["steps"] == "auto" else settings["steps"]
    reweighting = ReweightedPenalty(model.slope, model.knee, model.noise.brightness, shrinker)
    count = _ROUNDS if settings["iterations"] == "auto" else settings["iterations"]
    rounds = ReweightedAdmm(observation, kernel, model, reweighting, count, steps)
    if (prior := refinement_prior(settings, brightness_first=False)) is None:
        return rounds

    def follow(start: Float32) -> Method:
        # The prior's noise follows the data's, pixel by pixel. A volume's planes make one tall picture.
        relative = model.noise.brightness._replace(exponent=-0.5).weights(start, observation.shape)
        noise = model.noise.deviation * model.smoothing**0.5
        last = noise * model.bandwidth.cutoff_power**-0.25
        schedule = refinement(noise, _FIRST_LEVEL * last, _LAST_LEVEL * last, kernel, relative)
        return PlugAndPlay(rounds.as_x_update(relative), prior, schedule, start)

    return WarmStarted(rounds, follow, _START_SHARE)
