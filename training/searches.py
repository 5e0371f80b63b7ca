"""The real search, run on simulated shots, and what its candidates turn out to gain."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, signal

from lprestore.blind.candidates import Candidate
from lprestore.blind.decision import LEAST_PROBABILITY, NOISE_RANGE, prediction
from lprestore.blind.frame import Frame
from lprestore.blind.scores import Scorer, score_grid
from lprestore.blind.search import searched
from lprestore.blind.shake.search import Shake
from lprestore.blind.shake.shaping import pruned
from lprestore.blind.shake.starts import STARTS
from lprestore.core.arrays import Array
from lprestore.core.iteration import UNWATCHED
from lprestore.deconvolution.merging.network import merged_change
from lprestore.deconvolution.merging.versions import BlurredWindow, brightness_of
from lprestore.operators.convolution.varying import VaryingBlur
from training.camera import BLURS, SHARP, Shot, shots
from training.scenes import Scenes
from training.wrong_kernels import equivalent_noise, merger_sample, window_of

# Most sharp pictures end at the first look, and cost little here. Those that nearly pass it are instructive.
_KINDS = BLURS | {kind: 0.9 * share for kind, share in SHARP.items()}
_LEAST_PROBABILITY = LEAST_PROBABILITY / 2
_FAVOURITES, _OUTSIDERS = 3, 2
_NEGLIGIBLE = 0.008
_REACH = 4


class Search(NamedTuple):
    shot: Shot
    candidates: list[Candidate]
    shake: Shake

    def scores(self) -> Array:
        return Scorer(Frame(self.shot.picture / np.float32(255))).table(self.shake, self.candidates)


class Trial(NamedTuple):
    """Some of a search's candidates, and what the product makes of the shot with each."""

    shot: Shot
    candidates: list[Candidate]
    scores: Array
    """(candidates, cells, scores)."""
    cell_gains: Array
    """(candidates, cells), in dB."""
    gains: Array
    noises: Array
    """What each kernel's error amounts to, at a typical contrast."""


def search(scenes: Scenes, random: Generator) -> Search:
    while True:
        rows = int(210 * 2.6 ** random.random())
        shape = rows, int(rows * random.uniform(1, 1.5))
        for shot in islice(shots(scenes, random, shape, _KINDS, random.random() < 0.6), 3):
            frame = Frame(shot.picture / np.float32(255))
            if frame.local_blur.probability < _LEAST_PROBABILITY or frame.brightness.std() < 0.015:
                continue
            # Half of the starts take half of the time, and fail a little more often, which is instructive.
            shake, candidates, _ = searched(frame, None, UNWATCHED, [STARTS[random.integers(2) :: 2]])
            if candidates:
                return Search(shot, candidates, shake)


def with_haze(found: Search, random: Generator) -> Search:
    """The same search, had its free estimates taken some of the scene's own shading for blur.

    That leaves a haze or a cross round the kernel. It is common in large frames, which are slow to simulate.
    """
    reach = int(4 * 6 ** random.random())
    y, x = np.abs(np.indices((2 * reach + 1,) * 2) - reach)
    haze = np.exp(-3 * np.hypot(y, x) / reach) * (1 + random.choice([0, 8]) * (x * y == 0))
    haze *= random.exponential(1, haze.shape) ** random.uniform(0, 2)
    haze += random.random() * haze[::-1, ::-1]
    haze *= (share := random.uniform(0.1, 0.5)) / haze.sum()
    haze[reach, reach] += 1 - share

    def hazy(blur: VaryingBlur) -> VaryingBlur:
        kernels = [pruned(kernel, 0.004) for kernel in signal.fftconvolve(blur.kernels, haze[None])]
        return replace(blur, kernels=np.array(kernels))

    free = "shake", "field", "small shake"
    return found._replace(
        candidates=[replace(e, blur=hazy(e.blur)) if e.method in free else e for e in found.candidates]
    )


def trial(found: Search, random: Generator) -> Trial:
    """Of the candidates that the shipped decision favours, and a few others."""
    shot, scores = found.shot, found.scores()
    ranked = np.argsort([-prediction(each).gain for each in scores])
    chosen = [*ranked[:_FAVOURITES], *random.permutation(ranked[_FAVOURITES:])[:_OUTSIDERS]]
    candidates = [found.candidates[index] for index in chosen]
    truths = [_aligned_truth(shot, each.blur) for each in candidates]
    noises = np.array(
        [equivalent_noise(shot, e.blur.forward(t)) for e, t in zip(candidates, truths, strict=True)]
    )
    # A decision that trusts a wrong kernel also expects too little error of it, and that is what it costs.
    windows = [
        window_of(shot, e.blur, n) for e, n in zip(candidates, np.sqrt(noises * noises.min()), strict=True)
    ]
    cell_gains, gains = map(np.array, zip(*map(_gains, windows, truths), strict=True))
    return Trial(
        shot, candidates, scores[chosen], cell_gains, gains, noises.clip(*NOISE_RANGE) * windows[0].gain
    )


def merger_samples(found: Search, random: Generator) -> list[Array]:
    """With the candidate that the decision chooses, and now and then with the next best."""
    shot, predicted, samples = found.shot, list(map(prediction, found.scores())), []
    for index in np.argsort([-each.gain for each in predicted])[: 1 + (random.random() < 0.3)]:
        if predicted[index].confidence > 0.75:
            blur = found.candidates[index].blur
            # On the shots that it was fitted on, the decision knows the noise too well.
            noise = predicted[index].noise / window_of(shot, blur, 0).gain * np.exp(random.normal(0, 0.25))
            samples.append(merger_sample(window_of(shot, blur, noise), _aligned_truth(shot, blur)))
    return samples


def _aligned_truth(shot: Shot, blur: VaryingBlur) -> Array:
    truth = brightness_of(shot.truth) / 255
    return ndimage.shift(
        truth, _shift(blur.forward(truth), brightness_of(shot.picture) / 255), mode="reflect"
    )


def _gains(window: BlurredWindow, truth: Array) -> tuple[Array, float]:
    """Of the merged restoration, in each cell and in the frame."""
    restored = (window.brightness + merged_change(window.network_input()[0]) / window.gain).clip(0, 1)
    counted = ~ndimage.maximum_filter(window.clipped, 5) & np.pad(
        np.ones(np.subtract(truth.shape, 12), bool), 6
    )
    down, across = (
        np.arange(length) * count // length == np.arange(count)[:, None]
        for length, count in zip(truth.shape, score_grid(truth.shape), strict=True)
    )
    before, after = (
        (down / down.sum(1, keepdims=True)) @ (counted * (each - truth) ** 2) @ (across.T / across.sum(1))
        + (_NEGLIGIBLE / window.gain) ** 2
        for each in (window.brightness, restored)
    )
    return 10 * np.log10(before / after).ravel(), 10 * np.log10(before.mean() / after.mean())


def _shift(moving: Array, fixed: Array) -> Array:
    """What lays `moving` on `fixed`, to a fraction of a pixel. A kernel is known only up to such a shift."""
    taper = np.outer(*(np.hanning(length) ** 0.5 for length in fixed.shape)).astype(np.float32)
    one, other = (fft.rfft2(taper * (each - ndimage.uniform_filter(each, 9))) for each in (moving, fixed))
    steps = np.arange(-_REACH - 1, _REACH + 2)
    match = fft.irfft2(other * one.conj(), fixed.shape)[np.ix_(steps, steps)]
    row, column = np.add(np.unravel_index(match[1:-1, 1:-1].argmax(), (len(steps) - 2,) * 2), 1)
    lines = match[row - 1 : row + 2, column], match[row, column - 1 : column + 2]
    fractions = [(c - a) / (2 * max(2 * b - a - c, 1e-9)) for a, b, c in lines]
    return steps[[row, column]] + np.clip(fractions, -0.5, 0.5)
