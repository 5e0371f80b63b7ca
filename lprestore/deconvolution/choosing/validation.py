"""Choosing the method for scientific data, and its strength, by cross-validation.

The photons of a few windows are dealt at random into two independent pictures. Each candidate restores the
brighter one, and its result, blurred again, is scored by the likelihood of the other. Fitting noise raises
that score, and so does smoothing real detail away. The candidates are ADMM with a few values of lambda, and
every iterate of Richardson-Lucy, which suits sparse objects.
"""

import math
from dataclasses import replace
from itertools import islice
from statistics import fmean

import numpy as np

from lprestore.core.arrays import Float32, Float64, Mask
from lprestore.core.iteration import Progress
from lprestore.core.threads import in_parallel
from lprestore.deconvolution.choosing.bandwidth import measured_bandwidth
from lprestore.deconvolution.constrained.finishing import with_observed_flux
from lprestore.deconvolution.constrained.method import ReweightedAdmm, richardson_lucy
from lprestore.deconvolution.constrained.model import ConstrainedModel, HeldOut, NoiseModel
from lprestore.deconvolution.constrained.observation import Observation, noise_term, observe
from lprestore.deconvolution.constrained.point_sources import take_out_stars
from lprestore.estimation.windows import Sampler
from lprestore.operators.derivatives import Derivatives
from lprestore.priors.base import prior_named
from lprestore.settings.deblur import DeblurSettings

_TRAINING_SHARE = 0.8
# The least and the most side of a window: in a plane, and in a volume.
_WINDOW_SIDES = (176, 384), ((32, 64, 64), (48, 96, 96))
_LEAST_PIXELS, _OBJECT_NOISES = 1000, 2.0
_MOST_STEPS, _SCORE_EVERY, _PATIENCE = 240, 3, 1.15
# All the photons bear more steps than the training share does, and more still where a prior follows.
_MORE_STEPS, _MORE_WARM_STEPS = 1.06, 1.2
# Where a run takes long, a quarter of its time is worth more than a tenth of a decibel.
_LARGE_VOLUME, _QUICK_STEPS = 1 << 21, 27
_LAMBDA_POWERS = (1, 2, 3), (-1, -2)
# The blur hides from the score most of the noise that a prior removes, so ADMM wins a near tie.
_PRIOR_WORTH = 0.007
# A score above this is the error of the PSF or the noise model, and a bolder candidate must remove a share.
_NOISE_SCORE, _LEAST_GAIN = 1.2, 0.1
# Outside this range of scores the model is wrong. Below it, this share of the gain is taken for false.
_TRUSTED_SCORES, _FALSE_SHARE = (0.8, 1.5), 0.3
_PSF_ERROR = 0.01
_UNSET = "auto", "auto", "gisa", 0.5
_WHOLE = 0, slice(None)


def split(y: Float32, noise: NoiseModel, random: np.random.Generator) -> tuple[Float32, Float32]:
    """Two pictures with the expectation of y and independent noise: one to train on, and one held out.

    Photons are thinned binomially. Gaussian noise is recorrupted (Pang et al. 2021).
    """
    held_share = 1 - _TRAINING_SHARE
    if noise.photons:
        light = np.maximum(y - noise.photons.root, 0)
        counts = np.rint(light / noise.photons.gain).astype(np.int64)
        change = light * (random.binomial(counts, held_share) - held_share * counts) / np.maximum(counts, 1)
    else:
        change = random.normal(0, noise.deviation * math.sqrt(_TRAINING_SHARE * held_share), y.shape)
    return (y - change / _TRAINING_SHARE).astype(np.float32), (y + change / held_share).astype(np.float32)


class _Fold:
    """One window. The observation becomes its training picture, less any stars."""

    def __init__(self, seen: Observation, model: ConstrainedModel) -> None:
        self.training, self._trusted, noise = seen, seen.trusted()[0], model.noise
        training, held = split(seen.start, noise, np.random.default_rng(0))
        self._term, self._unit = noise_term(held, seen.start, seen.shape, model), noise.deviation**2 / 2
        self._baseline = self._term.value(_WHOLE, seen.start[0])
        for values in seen.y, seen.start:
            np.copyto(values, training, where=self._trusted)
        blurred = seen.blur.forward(seen.start[0])
        counts = np.maximum(blurred - noise.photons.root, 0) / noise.photons.gain if noise.photons else np.inf
        self.noise_score = float(np.mean(-np.expm1(-6 * counts)))  # Poisson's deviance is under 1 in the dark
        # A wrong PSF shows on the objects, and a wide empty field would hide that.
        objects = blurred > noise.background + _OBJECT_NOISES * noise.deviations(noise.background)
        self._objects = self._trusted & (objects | (np.sum(objects & self._trusted) < _LEAST_PIXELS))
        self.input_scores = self._deviances(blurred, self._objects)
        self._stars = take_out_stars(seen, model)
        self.scored = self._trusted & ~self._stars.cores if self._stars else self._trusted

    def scores(self, x: Float32) -> Float32:
        """The score of the diffuse light x, at each pixel away from the stars."""
        z = self.training.blur.forward(x[0])
        return self._deviances(z + self._stars.light if self._stars else z, self.scored)

    def object_scores(self, x: Float32) -> Float32:
        """The score of x and its stars, at each pixel of the objects."""
        z = self.training.blur.forward(x[0])
        if self._stars:
            z += self.training.blur.forward(self._stars.fitted(z))
        return self._deviances(z, self._objects)

    def _deviances(self, z: Float32, where: Mask) -> Float32:
        """The held-out picture's deviance from z, less that from the data. Noise alone gives 1 on average."""
        return np.asarray((self._term.value(_WHOLE, z) - self._baseline)[where] / self._unit)


class _Trial:
    """A candidate, its results on the training pictures, and their score."""

    def __init__(self, folds: list[_Fold], model: ConstrainedModel, results: list[Float32]) -> None:
        self._folds, self.model, self.results = folds, model, results
        self._scores = np.concatenate(list(map(_Fold.scores, folds, results)))
        self.score = float(self._scores.mean(dtype=float))

    def held_out(self) -> HeldOut:
        result = np.concatenate(list(map(_Fold.object_scores, self._folds, self.results)))
        unrestored = np.concatenate([fold.input_scores for fold in self._folds])
        return HeldOut(float(result.mean(dtype=float)), float(unrestored.mean(dtype=float)))

    def beats(self, other: "_Trial", bolder: bool = True, errors: float = 1.0) -> bool:
        """Is it better by so many standard `errors` and, if it is `bolder`, by some of the model's error?"""
        chance = errors * float((self._scores - other._scores).std()) / math.sqrt(self._scores.size)
        return other.score - self.score > max(chance, bolder * _LEAST_GAIN * (self.score - _NOISE_SCORE))


def cross_validate(
    sampler: Sampler, kernel: Float64, settings: DeblurSettings, model: ConstrainedModel, progress: Progress
) -> ConstrainedModel:
    """Complete the model of one channel. What the user has set is kept, and only scored."""
    size = sampler.pixels.shape[:-1]
    sides = np.clip(2 * np.array(kernel.shape), *_WINDOW_SIDES[len(size) > 2])
    shape = tuple(np.where(size < 1.5 * sides, size, sides).tolist())
    settings = settings | {"boundary": settings["boundary"] if shape == size else "open"}
    windows = [(sampler.pixels[place], sampler.missing(place)) for place in sampler.busy_windows(shape)]
    folds = [_Fold(observe(*window, kernel, settings, model), model) for window in windows]
    model = _with_bandwidth(folds, kernel, settings, model)
    if sum(np.count_nonzero(fold.scored) for fold in folds) < _LEAST_PIXELS:
        return model
    progress(0.1)
    # Whoever sets the prior wants it. ADMM fills a volume's missing cone slowly, so there it starts warm.
    is_free = (settings["lam"], settings["prior"], settings["solver"], settings["p"]) == _UNSET
    is_warm, first = len(size) > 2, None
    if kernel.size > 1 and settings["iterations"] == "auto" and (is_free or is_warm):
        first = _best_iterate(folds, model)
    progress(0.5)
    rival = first.score + _PRIOR_WORTH if first and is_free else math.inf
    best = _best_lambda(folds, settings, model, first if is_warm else None, rival)
    if first and best.score > rival and first.beats(best):
        steps = round(_MORE_STEPS * first.model.lucy_steps)
        first.model, best = replace(first.model, smoothing=best.model.smoothing, lucy_steps=steps), first
    held_out, least = best.held_out(), _TRUSTED_SCORES[0] * fmean(fold.noise_score for fold in folds)
    progress(1.0)
    # Only noise that neighbours share can be foretold so well, and the score takes that noise for detail.
    is_correlated = min(best.score, held_out.result) < least
    if first and is_free and (is_correlated or held_out.result > _TRUSTED_SCORES[1]):
        # What the best candidate leaves is the model's error. It has fitted as much again, with false detail.
        share = max((held_out.result - 1) / max(held_out.input - 1, 0.5), is_correlated * _FALSE_SHARE)
        gain = _Trial(folds, model, [fold.training.start for fold in folds]).score - best.score
        enough = best.score + min(share, 1) * gain
        if (milder := _best_iterate(folds, best.model, enough)).score < enough:
            return replace(milder.model, held_out=milder.held_out())
    if best.model.regularised and math.prod(size) > _LARGE_VOLUME:
        steps = best.model.lucy_steps
        best.model = replace(best.model, lucy_steps=max(steps // 2, min(steps, _QUICK_STEPS)))
    return replace(model if is_correlated else best.model, held_out=held_out)


def _best_iterate(folds: list[_Fold], model: ConstrainedModel, enough: float = -math.inf) -> _Trial:
    """Richardson-Lucy, stopped where its score is least, or as soon as that is `enough`."""
    model, best = replace(model, lucy_steps=_MOST_STEPS, regularised=False), None
    methods = [richardson_lucy(fold.training, model) for fold in folds]
    runs = [method.steps() for method in methods]
    for done in range(_SCORE_EVERY, _MOST_STEPS, _SCORE_EVERY):
        in_parallel(lambda run: list(islice(run, _SCORE_EVERY)), runs)
        trial = _Trial(folds, replace(model, lucy_steps=done), [method.estimate() for method in methods])
        if trial.score < enough:
            return trial
        if best is None or trial.beats(best, errors=0):
            best = trial
        elif done > _PATIENCE * best.model.lucy_steps:
            break
    return best or trial


def _best_lambda(
    folds: list[_Fold], settings: DeblurSettings, model: ConstrainedModel, start: _Trial | None, rival: float
) -> _Trial:
    """Double lambda while that helps; failing that, halve it while that helps and may yet beat `rival`."""
    steps = round(_MORE_WARM_STEPS * start.model.lucy_steps) if start else 0

    def tried(power: int) -> _Trial:
        candidate = replace(model, smoothing=model.smoothing * 2.0**power, lucy_steps=steps)

        def solve(index: int) -> Float32:
            seen = folds[index].training
            method = ReweightedAdmm(seen, settings, candidate, start.results[index] if start else None)
            list(method.steps())
            return with_observed_flux(seen, method.estimate(), model.noise)

        return _Trial(folds, candidate, in_parallel(solve, range(len(folds))))

    best = first = tried(0)
    # A prior that follows by plug-and-play is too slow to try, and takes its level from lambda.
    if settings["lam"] != "auto" or not prior_named(model.prior).DERIVATIVE_ORDER:
        return best
    for powers in _LAMBDA_POWERS:
        for power in powers:
            if not (trial := tried(power)).beats(best, bolder=power < 0):
                break
            best = trial
        # The score is convex in the power, so a halving gains no more than the doubling lost.
        if best is not first or first.score - 2 * abs(trial.score - first.score) > rival:
            break
    return best


def _with_bandwidth(
    folds: list[_Fold], kernel: Float64, settings: DeblurSettings, model: ConstrainedModel
) -> ConstrainedModel:
    """The spectrum gives ADMM its pace, and the search for lambda its start."""
    windows = np.array([fold.training.inside(fold.training.start)[0] for fold in folds])
    gain, root = model.noise.photons or (0.0, 0.0)
    floor = (-gain * root if gain else model.noise.deviation**2) / _TRAINING_SHARE
    variance = floor + _PSF_ERROR**2 * float(windows.var(dtype=float)), gain / _TRAINING_SHARE
    derivatives = Derivatives(windows.shape[1:], model.steps, model.order)
    bandwidth = measured_bandwidth(windows, kernel, derivatives, variance, settings["boundary"] == "periodic")
    return replace(model, bandwidth=bandwidth)
