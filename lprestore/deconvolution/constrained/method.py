"""Putting the constrained problem together, and solving it by ADMM with a reweighted prior."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.iteration import Method
from lprestore.core.stopping import stop_if_asked
from lprestore.core.threads import row_strips
from lprestore.datafits.gaussian import Gaussian
from lprestore.deconvolution.boundary.padding import to_picture
from lprestore.deconvolution.constrained import finishing
from lprestore.deconvolution.constrained.model import ConstrainedModel
from lprestore.deconvolution.constrained.observation import Observation, observe
from lprestore.deconvolution.constrained.point_sources import take_out_stars
from lprestore.deconvolution.refinement import Prepared, WarmStarted, refinement, refinement_prior
from lprestore.operators.convolution.periodic import Convolution
from lprestore.operators.convolution.tikhonov import Tikhonov
from lprestore.operators.derivatives import Derivatives
from lprestore.operators.fft.strips import no_rows, rows_of
from lprestore.optimize.admm import ConstrainedAdmm, Couplings
from lprestore.optimize.plug_and_play import PlugAndPlay
from lprestore.optimize.richardson_lucy import RichardsonLucy
from lprestore.priors.constraints import Positivity
from lprestore.priors.derivative_split import DerivativeSplit
from lprestore.priors.reweighting import ReweightedPenalty
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.shrinker import unit_shrinker

# The noise that a refining prior removes, first and last, relative to what the data lets through.
_FIRST_LEVEL, _LAST_LEVEL = 2.0, 0.6
_START_SHARE, _LUCY_SHARE = 0.2, 0.5
_PEDESTAL_NOISES = 4.0
# Haze hides the background, which is therefore fitted, up to this share of the picture's range.
_MOST_HAZE = 0.02
_START_SMOOTHING = 3.0
# Patches leave faint blotches in smooth parts, which a little of the first prior removes.
_KEPT_PRIOR = 0.15
_X_UPDATE_STEPS, _X_UPDATE_COUPLING = 4, 1.0


class _Pace(NamedTuple):
    rounds: int
    steps: int
    couplings: Couplings
    """The data's is in units of its curvature; the others in those of the bandwidth's weights."""
    knee: float


_COLD = _Pace(6, 6, Couplings(data=0.3, constraint=1.5, prior=0.5), 2.5)
_UNBLURRED = _Pace(8, 8, Couplings(data=0.6, constraint=1.5, prior=0.5), 2.5)
_WARM = _Pace(3, 6, Couplings(data=0.12, constraint=6.0, prior=0.5), 2.5)
# A saturated light must grow far past what was recorded, and the model errs there, so the prior stays convex.
_HIGHLIGHTS = _Pace(4, 14, Couplings(data=0.04, constraint=0.07, prior=0.2), 100.0)


def constrained_method(
    pixels: Array, missing: Mask | None, kernel: Float64, settings: DeblurSettings, model: ConstrainedModel
) -> Prepared:
    observation = observe(pixels, missing, kernel, settings, model)
    if model.diagnosis.scientific:
        finishing.warn_of_doubts(observation, settings, model)
    stars = take_out_stars(observation, model)
    regularised = partial(_regularised, observation, settings, model)
    method = richardson_lucy(observation, model) if model.lucy_steps else regularised(None)
    if model.lucy_steps and model.regularised:
        method = WarmStarted(method, regularised, _LUCY_SHARE)

    def picture(x: Float32, dtype: np.dtype) -> tuple[Array, int]:
        if model.diagnosis.scientific:
            x = finishing.with_observed_flux(observation, x, model.noise)
            if stars:
                x = x + stars.fitted(observation.blur.forward(x[0]))
        elif model.ceiling is not None:
            x = finishing.without_dark_rims(x, observation.shape, model.noise.background, model.ceiling)
        planes = np.ascontiguousarray(np.maximum(observation.inside(x), np.float32(model.noise.floor)))
        if model.top is not None:
            finishing.keep_flux_in_whole_numbers(planes, model, model.top)
        return to_picture(planes, model.units, dtype)

    return Prepared(method, picture)


def _regularised(
    observation: Observation, settings: DeblurSettings, model: ConstrainedModel, start: Float32 | None
) -> Method:
    rounds = ReweightedAdmm(observation, settings, model, start)
    if (prior := refinement_prior(settings, brightness_first=False)) is None:
        return rounds

    def follow(start: Float32) -> Method:
        # The prior's noise follows the data's, pixel by pixel. A volume's planes make one tall picture.
        relative = model.noise.brightness._replace(exponent=-0.5).weights(start, observation.shape)
        noise = model.noise.deviation * model.smoothing**0.5
        last = noise * model.bandwidth.cutoff_power**-0.25
        schedule = refinement(noise, _FIRST_LEVEL * last, _LAST_LEVEL * last, observation.kernel, relative)
        return PlugAndPlay(rounds.as_x_update(relative), prior, schedule, start)

    return WarmStarted(rounds, follow, _START_SHARE)


def richardson_lucy(observation: Observation, model: ConstrainedModel) -> Method:
    """Richardson-Lucy with momentum, from the blurred data. Gaussian noise is put on a pedestal of light."""
    noise, observed = model.noise, observation.observed()
    start = observation.blur.adjoint(observation.start) - np.float32(noise.floor)
    inside = observation.inside(start).ravel()[::17]
    haze = float(np.clip(np.quantile(inside, 0.01), 0, _MOST_HAZE * np.ptp(inside)))
    return RichardsonLucy(
        blur=observation.blur,
        y=observation.y,
        observed=observed,
        x=np.maximum(start - np.float32(haze), np.float32(0.01 * max(start.mean(), noise.deviation))),
        iterations=model.lucy_steps,
        background=noise.floor,
        root=noise.photons.root if noise.photons else noise.floor - _PEDESTAL_NOISES * noise.deviation,
        haze=haze,
        clipped=observation.clipped,
    )


class ReweightedAdmm:
    """Minimise data_term(k * x, y) + sum penalty(w |G x|) over x >= the background.

    Afterwards it serves plug-and-play ADMM as the x-update of the same data term.
    """

    def __init__(
        self, seen: Observation, settings: DeblurSettings, model: ConstrainedModel, start: Float32 | None
    ) -> None:
        self._observation, self._model, self._is_cold = seen, model, start is None
        cold = _COLD if seen.kernel.size > 1 else _UNBLURRED
        pace = _HIGHLIGHTS if model.diagnosis.highlights else cold if start is None else _WARM
        self._rounds = pace.rounds if settings["iterations"] == "auto" else settings["iterations"]
        self._steps = pace.steps if settings["steps"] == "auto" else settings["steps"]
        (weight, dual_noise, cutoff_power), y = model.bandwidth, seen.start
        slope = model.smoothing * model.strength * model.noise.deviation * dual_noise
        weight, shrinker = model.smoothing * weight, unit_shrinker(settings["solver"], settings["p"])
        # A stronger prior also stays convex for longer, or bright noise would still gather in specks.
        knee = pace.knee * max(model.smoothing, 1) * slope / weight
        self._prior = ReweightedPenalty(slope, knee, model.noise.brightness, shrinker)
        derivatives = Derivatives(seen.shape, model.steps, model.order)
        self._floor = model.noise.floor
        if start is None:
            x, blurred = _tikhonov(seen.blur, y, derivatives, _START_SMOOTHING * weight)
        else:
            x, blurred = start.copy(), seen.blurred(start)
            self._floor += min(float(start.min()) - self._floor, _MOST_HAZE * float(np.ptp(blurred)))
        self._split = DerivativeSplit(derivatives, len(y))
        usual = pace.couplings
        self._couplings = Couplings(usual.data, usual.constraint * cutoff_power, usual.prior * weight)
        constraint = Positivity(self._floor)
        self._admm = ConstrainedAdmm(
            seen.blur, seen.term, constraint, self._split, self._couplings, x, blurred
        )
        self._precisions = np.ones(1, np.float32)

    def steps(self) -> Iterator[float]:
        for done in range(self._rounds):
            self._prior.revise(self._split, self._admm.x, self._couplings.prior, self._is_cold and not done)
            if self._observation.outlying and done >= self._rounds // 2 and done % 2 == 0:
                self._observation.outlying.revise(self._observation.shaped(self._residuals()))
            self._iterate(self._steps)
            yield (done + 1) / self._rounds

    def estimate(self) -> Float32:
        return np.maximum(self._admm.x, np.float32(self._floor))

    def energy(self) -> float:
        x = self.estimate()
        penalties = self._observation.inside(self._prior.values(self._split, x))
        return self.misfit(x) + float(penalties.sum(dtype=float))

    def misfit(self, planes: Float32) -> float:
        z, term = self._observation.blurred(planes), self._observation.term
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

    def _iterate(self, count: int) -> None:
        for _ in range(count):
            stop_if_asked()
            self._admm.step()

    def _residuals(self) -> Float32:
        """y - k * x in deviations of the noise: the signed root of twice the noise's own term."""
        z, outlying = self._observation.blurred(self._admm.x), self._observation.outlying
        assert outlying is not None
        terms = np.array([outlying.term.value((index, slice(None)), each) for index, each in enumerate(z)])
        sizes = np.sqrt(np.maximum(terms, 0)) * np.float32(math.sqrt(2) / self._model.noise.deviation)
        return np.asarray(np.copysign(sizes, self._observation.y - z))


def _tikhonov(
    blur: Convolution, y: Float32, derivatives: Derivatives, weight: float
) -> tuple[Float32, Float32]:
    """The x that minimises |K x - y|^2 + weight |G x|^2, and K x."""
    inverse, x, blurred = Tikhonov(blur, derivatives, 0.0, weight), np.empty_like(y), np.empty_like(y)
    for channel, plane in enumerate(y):
        inverse.solve(rows_of(plane), no_rows, x[channel], blurred[channel])
    return x, blurred
