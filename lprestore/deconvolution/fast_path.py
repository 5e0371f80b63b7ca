"""Putting the problem together for white noise: half-quadratic splitting, or the papers' reweightings."""

import math

import numpy as np

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.iteration import Method
from lprestore.deconvolution.boundary.padding import pad_picture, to_picture
from lprestore.deconvolution.choosing.parameters import Parameters
from lprestore.deconvolution.fourier_update import ConvolutionXUpdate
from lprestore.deconvolution.refinement import Prepared, WarmStarted, refinement, refinement_prior
from lprestore.optimize.hqs import HalfQuadraticSplitting, Pace
from lprestore.optimize.plug_and_play import PlugAndPlay
from lprestore.optimize.problem import DIFFERENCES, Problem
from lprestore.optimize.reweighted import REWEIGHTINGS
from lprestore.settings.deblur import DeblurSettings

_ITERATIONS, _QUICK_ITERATIONS = 8, 4
# With this and relaxed steps, four iterations give what eight of the papers' do.
_QUICK = Pace(wiener_weight=0.42, refresh_every=2)
_WIDE_KERNEL = 56
_REWEIGHTING_STEPS = 12
# What IRLS and IRL1 add to a difference before they weigh it, first and last, at unit contrast.
_REWEIGHTING_EPSILONS = 0.1, 0.005
# The noise that a refining prior removes at its first and last iteration, at unit contrast and noise 0.01.
_FIRST_LEVEL, _LAST_LEVEL = 0.11, 0.024
_HUE_LEVELS = np.array([1, 1.7, 1.7])[:, None, None]
_START_SHARE = 0.05


def fast_method(
    pixels: Array, missing: Mask | None, kernel: Float64, settings: DeblurSettings, parameters: Parameters
) -> Prepared:
    units, holes = parameters.units, None if missing is None else np.asarray(missing.any(axis=-1))
    periodic = settings["boundary"] == "periodic"
    frame = pad_picture(pixels, kernel, units, periodic, parameters.noise_ratio, holes)
    data, weights = ConvolutionXUpdate(frame, kernel), parameters.channel_weights(pixels.shape[2])
    problem = Problem(data, DIFFERENCES[settings["differences"]], settings["p"], weights)
    guesses_much = frame.holes is not None or max(kernel.shape) > _WIDE_KERNEL
    method = _gradient_method(problem, settings, parameters, guesses_much)
    if prior := refinement_prior(settings, units.opponent):
        noise = parameters.implied_noise
        scale = math.sqrt(parameters.contrast * noise / 0.01)
        relative_levels = _HUE_LEVELS if units.opponent else 1.0
        schedule = refinement(noise, scale * _FIRST_LEVEL, scale * _LAST_LEVEL, kernel, relative_levels)
        method = WarmStarted(method, lambda start: PlugAndPlay(data, prior, schedule, start), _START_SHARE)
    return Prepared(method, lambda planes, dtype: to_picture(frame.inside(planes), units, dtype))


def _gradient_method(
    problem: Problem, settings: DeblurSettings, parameters: Parameters, guesses_much: bool
) -> Method:
    """Holes, and the border of a wide kernel, take more iterations to settle."""
    solver, iterations, steps = settings["solver"], settings["iterations"], settings["steps"]
    is_quick = settings["differences"] == "pooled" and not guesses_much and solver not in REWEIGHTINGS
    if iterations == "auto":
        iterations = _QUICK_ITERATIONS if is_quick else _ITERATIONS
    if solver in REWEIGHTINGS:
        epsilons = parameters.contrast * np.geomspace(*_REWEIGHTING_EPSILONS, iterations)
        inner_steps = _REWEIGHTING_STEPS if steps == "auto" else steps
        return REWEIGHTINGS[solver](problem, epsilons.tolist(), inner_steps)
    etas = np.geomspace(parameters.eta_start, parameters.eta_end, iterations)
    pace = _QUICK if is_quick else Pace()
    return HalfQuadraticSplitting(problem, solver, etas.tolist(), 1 if steps == "auto" else steps, pace)
