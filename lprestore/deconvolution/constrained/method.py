"""Putting the constrained problem together, and solving it by ADMM with a reweighted prior."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.errors import warn
from lprestore.core.iteration import Method
from lprestore.core.stopping import stop_if_asked
from lprestore.core.threads import row_strips
from lprestore.datafits.gaussian import Gaussian
from lprestore.deconvolution.boundary.padding import to_picture
from lprestore.deconvolution.choosing.model import ConstrainedModel
from lprestore.deconvolution.choosing.parameters import Parameters
from lprestore.deconvolution.constrained.finishing import (
    added_light,
    spill_over,
    warn_of_poor_fit,
    without_dark_rims,
)
from lprestore.deconvolution.constrained.observation import Observation, observe
from lprestore.deconvolution.constrained.point_sources import WithPointSources
from lprestore.deconvolution.refinement import Prepared, WarmStarted, refinement, refinement_prior
from lprestore.operators.convolution.circulant import Circulant
from lprestore.operators.derivatives import Derivatives
from lprestore.optimize.admm import ConstrainedAdmm, Couplings
from lprestore.optimize.plug_and_play import PlugAndPlay
from lprestore.priors.constraints import Positivity
from lprestore.priors.derivative_split import DerivativeSplit
from lprestore.priors.reweighting import ReweightedPenalty
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.shrinker import unit_shrinker

# The noise that a refining prior removes, first and last, relative to what the data lets through.
_FIRST_LEVEL, _LAST_LEVEL = 2.0, 0.6
_START_SHARE = 0.2
_ROUNDS = 8
# The data's coupling is in units of its curvature; the others in those of the bandwidth's weights.
_COUPLINGS = Couplings(data=0.6, constraint=1.5, prior=0.5)
# A saturated light must grow far past what was recorded of it.
_HIGHLIGHT_COUPLINGS = Couplings(data=0.06, constraint=0.1, prior=0.3)
_START_SMOOTHING = 3.0
# Patches leave faint blotches in smooth parts, which a little of the first prior removes.
_KEPT_PRIOR = 0.15
_X_UPDATE_STEPS, _X_UPDATE_COUPLING = 4, 1.0


def constrained_method(
    pixels: Array, missing: Mask | None, kernel: Float64, settings: DeblurSettings, parameters: Parameters
) -> Prepared:
    units, model = parameters.units, parameters.model
    assert model is not None
    observation = observe(pixels, missing, kernel, settings, units, model)
    diffuse = partial(_method, observation, kernel, settings, model)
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
    observation: Observation, kernel: Float64, settings: DeblurSettings, model: ConstrainedModel
) -> Method:
    rounds = ReweightedAdmm(observation, kernel, settings, model)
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


class ReweightedAdmm:
    """Minimise data_term(k * x, y) + sum penalty(w |G x|) over x >= the background.

    Afterwards it serves plug-and-play ADMM as the x-update of the same data term.
    """

    def __init__(
        self, observation: Observation, kernel: Float64, settings: DeblurSettings, model: ConstrainedModel
    ) -> None:
        self._observation, self._model = observation, model
        shrinker = unit_shrinker(settings["solver"], settings["p"])
        self._prior = ReweightedPenalty(model.slope, model.knee, model.noise.brightness, shrinker)
        self._rounds = _ROUNDS if settings["iterations"] == "auto" else settings["iterations"]
        self._steps = model.admm_steps if settings["steps"] == "auto" else settings["steps"]
        shape, y, bandwidth = observation.shape, observation.start, model.bandwidth
        self._blur = Circulant(kernel, shape, len(y))
        derivatives = Derivatives(shape, model.steps, model.order)
        x, blurred = _tikhonov(self._blur, y, derivatives, _START_SMOOTHING * bandwidth.tikhonov)
        self._split = DerivativeSplit(derivatives, len(y))
        self._floor = model.noise.floor
        pace = _HIGHLIGHT_COUPLINGS if model.diagnosis.highlights else _COUPLINGS
        self._couplings = Couplings(
            pace.data, pace.constraint * bandwidth.cutoff_power, pace.prior * bandwidth.tikhonov
        )
        constraint = Positivity(self._floor)
        self._admm = ConstrainedAdmm(
            self._blur, observation.term, constraint, self._split, self._couplings, x, blurred
        )
        self._precisions = np.ones(1, np.float32)

    def steps(self) -> Iterator[float]:
        for done in range(self._rounds):
            self._prior.revise(self._split, self._admm.x, self._couplings.prior, flat=not done)
            if self._observation.outlying and done >= self._rounds / 2 and done % 2 == 0:
                self._observation.outlying.revise(self._observation.shaped(self._residuals()))
            self._iterate(self._steps)
            if done == self._rounds - 1 and self._model.diagnosis.scientific and self._model.ceiling is None:
                self._finish()
            yield (done + 1) / self._rounds

    def estimate(self) -> Float32:
        return np.maximum(self._admm.x, np.float32(self._floor))

    def energy(self) -> float:
        x = self.estimate()
        penalties = self._observation.inside(self._prior.values(self._split, x))
        return self.misfit(x) + float(penalties.sum(dtype=float))

    def misfit(self, planes: Float32) -> float:
        z, term = self._blurred(planes), self._observation.term
        strips = [(channel, rows) for channel in range(len(z)) for rows in row_strips(*z.shape[1:])]
        return sum(float(term.value(where, z[where]).sum(dtype=float)) for where in strips)

    def as_x_update(self, relative_levels: Float32) -> "ReweightedAdmm":
        """The x-update then holds less firmly to the prior's result where that has removed more noise."""
        self._precisions = np.broadcast_to(1 / np.square(relative_levels), self._admm.x.shape)
        self._split.thresholds *= np.float32(_KEPT_PRIOR)
        return self

    def nearest(self, planes: Float32, weight: float, _last: Float32 | None = None) -> Float32:
        """A few steps from where the last call ended. `weight` is for a pixel of the typical level."""
        tether = Gaussian(planes, np.float32(weight) * self._precisions)
        couplings = replace(self._couplings, constraint=_X_UPDATE_COUPLING * weight)
        self._admm.change(Positivity(self._floor, tether), couplings)
        self._iterate(_X_UPDATE_STEPS)
        return self._admm.x.copy()

    def _finish(self) -> None:
        blurred, noise = self._blurred(self.estimate()), self._model.noise
        if not self._model.point_sources:
            warn_of_poor_fit(self._observation, blurred, noise)
        self._admm.x -= np.float32(added_light(self._observation, self._admm.x, blurred, noise))

    def _iterate(self, count: int) -> None:
        for _ in range(count):
            stop_if_asked()
            self._admm.step()

    def _blurred(self, x: Float32) -> Float32:
        return np.array([self._blur.forward(each) for each in self._observation.shaped(x)]).reshape(x.shape)

    def _residuals(self) -> Float32:
        """y - k * x in deviations of the noise: the signed root of twice the noise's own term."""
        z, outlying = self._blurred(self._admm.x), self._observation.outlying
        assert outlying is not None
        terms = np.array(
            [outlying.term.value((channel, slice(None)), each) for channel, each in enumerate(z)]
        )
        sizes = np.sqrt(np.maximum(terms, 0)) * np.float32(math.sqrt(2) / self._model.noise.deviation)
        return np.asarray(np.copysign(sizes, self._observation.y - z))


def _tikhonov(
    blur: Circulant, y: Float32, derivatives: Derivatives, weight: float
) -> tuple[Float32, Float32]:
    """The x that minimises |K x - y|^2 + weight |G x|^2, and K x."""
    inverse = np.reciprocal(np.square(np.abs(blur.spectrum)) + np.float32(weight) * derivatives.spectrum())
    x, blurred = np.empty_like(y), np.empty_like(y)
    for channel, inputs in enumerate(blur.inputs):
        inputs.view(np.complex64)[:] = y[channel]
        solved = blur.solve(channel, 0.0, inverse)
        blurred[channel], x[channel] = solved[:, ::2], solved[:, 1::2]
    return x, blurred
