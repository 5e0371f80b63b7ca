"""Fitting the decision: the real search runs on simulated shots, and a network learns the gains."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, signal

from lprestore.blind.candidates import Candidate, candidates_for
from lprestore.blind.decision import LEAST_PROBABILITY, TYPICAL_NOISE, predictions
from lprestore.blind.frame import Frame
from lprestore.blind.scores import score_grid, scores_of
from lprestore.blind.shake.search import Shake
from lprestore.blind.shake.shaping import pruned
from lprestore.blind.shake.starts import STARTS
from lprestore.core.arrays import Array
from lprestore.core.iteration import UNWATCHED
from lprestore.deconvolution.merging.versions import brightness_of
from training.camera import BLURS, SHARP, Shot, shoot
from training.scenes import Scenes
from training.wrong_kernels import equivalent_noise, merger_sample, window_of

# Most sharp pictures end at the first look, and cost nothing here.
_KINDS = BLURS | {kind: 0.5 * share for kind, share in SHARP.items()}
_BLENDS = 0.4, 0.7, 1.0
_REACH = 4


class Search(NamedTuple):
    shot: Shot
    candidates: list[Candidate]
    scores: Array
    """(candidates, cells, scores)."""
    cell_gains: Array
    """(candidates, cells), in dB."""
    outcomes: Array
    """(candidates, 4): the frame's gain in dB, the equivalent noise, and the result's shift."""


def search(scenes: Scenes, random: Generator) -> Search:
    while True:
        rows = int(200 * 2.2 ** random.random())
        shot = shoot(
            scenes, random, (rows, int(rows * random.uniform(1, 1.5))), _KINDS, random.random() < 0.5
        )
        frame = Frame(shot.picture / np.float32(255))
        if frame.local_blur.probability < LEAST_PROBABILITY or frame.brightness.std() < 0.015:
            continue
        # Half of the starts take half of the time, and fail a little more often, which is instructive.
        starts = STARTS[random.integers(2) :: 2]
        candidates, shake = candidates_for(frame, None, UNWATCHED, starts)
        if candidates:
            gains, outcomes = zip(*(_outcome(shot, each) for each in candidates), strict=True)
            return Search(
                shot, candidates, scores_of(frame, candidates, shake), np.array(gains), np.array(outcomes)
            )


def with_haze(found: Search, random: Generator) -> Search:
    """The same search, had its free estimates taken some of the scene's own shading for blur.

    That leaves a haze or a cross round the kernel. It is common in large frames, which are slow to simulate.
    """
    reach = int(4 * 6 ** random.random())
    y, x = np.abs(np.indices((2 * reach + 1,) * 2) - reach)
    haze = np.exp(-3 * np.hypot(y, x) / reach) * (1 + random.choice([0, 8]) * (x * y == 0))
    haze *= random.exponential(1, haze.shape) ** random.uniform(0, 2)
    haze = (haze + haze[::-1, ::-1]) / (2 * haze.sum()) * (share := random.uniform(0.15, 0.55))
    haze[reach, reach] += 1 - share
    candidates, gains, outcomes = list(found.candidates), found.cell_gains.copy(), found.outcomes.copy()
    for index, each in enumerate(candidates):
        if each.method in ("shake", "field", "small shake"):
            hazy = [pruned(kernel, 0.004) for kernel in signal.fftconvolve(each.blur.kernels, haze[None])]
            candidates[index] = replace(each, blur=replace(each.blur, kernels=np.array(hazy)))
            gains[index], outcomes[index] = _outcome(found.shot, candidates[index])
    has_streaks, linear = found.scores[0, 0, -2:] > 0
    frame, shake = Frame(found.shot.picture / np.float32(255)), Shake(np.ones((1, 1)), linear, has_streaks)
    return Search(found.shot, candidates, scores_of(frame, candidates, shake), gains, outcomes)


def fit_decision(searches: Sequence[Search], path: Path, steps: int, held_out: int = 0) -> None:
    """Gauss's likelihood for a frame's gain, and squared errors for the cells, the noise and the ranking.

    The first `held_out` searches are not fitted, and tell how well it does.
    """
    import torch

    from training.cell_network import CellNetwork, fit, padded

    features, present = padded([scores for each in searches for scores in each.scores])
    cell_gains = padded([gains for each in searches for gains in each.cell_gains])[0].asinh()
    gains = (
        torch.tensor([gain for each in searches for gain in each.outcomes[:, 0]]).float().asinh().clip(-1.5)
    )
    noises = [
        each.outcomes[:, 1] * window_of(each.shot, each.candidates[0].blur, 0).gain for each in searches
    ]
    log_noises = torch.tensor(np.log(np.concatenate(noises) / TYPICAL_NOISE)).float()
    owners = torch.tensor([index for index, each in enumerate(searches) for _ in each.candidates])

    def loss(network: CellNetwork, frames: torch.Tensor) -> torch.Tensor:
        rows = torch.isin(owners, frames)
        real = present[rows]
        # Hiding cells at random makes many frames of each one.
        cells, frame = network(
            features[rows], real & (torch.rand(real.shape) < 0.8) | (torch.arange(real.shape[1]) == 4)
        )
        errors, weights = frame[..., 0] - gains[rows], 0.5 + gains[rows].clip(0, 2)
        likelihood = (errors.detach() * torch.exp(-frame[..., 1])) ** 2 / 2 + frame[..., 1]
        rivals = (owners[rows, None] == owners[rows]) * torch.exp(2 * gains[rows])
        order = errors - errors @ (rivals / rivals.sum(1, keepdim=True)).T
        frame_loss = weights * (errors**2 + 2 * order**2 + 0.7 * (frame[..., 2] - log_noises[rows]) ** 2)
        cell_loss = (cells[..., 0] - cell_gains[rows].clip(-2))[:, real].square().mean()
        return (frame_loss + 0.1 * likelihood).mean() + cell_loss

    network = CellNetwork(features[present], (1, 3), width=32, members=5, dropout=0.25)
    fit(network, loss, torch.arange(held_out, len(searches)), steps, batch=10, decay=0.3)
    network.save(path)
    if held_out:
        predicted = network(features, present)[1].mean(0)[:, 0].detach().sinh()
        best = [
            (
                predicted[owners == n].max(),
                gains[owners == n].sinh()[predicted[owners == n].argmax()],
                gains[owners == n].sinh().max(),
            )
            for n in range(held_out)
        ]
        expected, got, possible = np.transpose(best)
        print(f"the chosen candidate gains {got.mean():.2f} dB, and the best one {possible.mean():.2f}")
        for least in 0.1, 0.2, 0.3, 0.5, 0.8:
            taken = expected > least
            print(
                f"above {least} dB: {taken.mean():.0%} of the frames, gain {np.mean(got * taken):.2f},",
                f"{np.mean(taken & (got < -0.1)):.1%} lose",
            )


def merger_samples(found: Search, random: Generator) -> list[Array]:
    """With the candidate that the decision chooses, and now and then with the next best."""
    predicted, samples = predictions(found.scores), []
    for index in np.argsort([-each.gain for each in predicted])[: 1 + (random.random() < 0.3)]:
        if predicted[index].gain > 0.15:
            blur = found.candidates[index].blur
            # On the shots that it was fitted on, the decision knows the noise too well.
            noise = (
                predicted[index].noise / window_of(found.shot, blur, 0).gain * np.exp(random.normal(0, 0.25))
            )
            samples.append(
                merger_sample(
                    window_of(found.shot, blur, noise), aligned_truth(found.shot, found.outcomes[index, 2:])
                )
            )
    return samples


def aligned_truth(shot: Shot, shift: Array) -> Array:
    return ndimage.shift(brightness_of(shot.truth) / 255, shift, order=3, mode="reflect")


def _outcome(shot: Shot, candidate: Candidate) -> tuple[Array, Array]:
    """The gain of one lp restoration, of which each cell keeps the best share, as the merger would."""
    truth = brightness_of(shot.truth) / 255
    shift = _shift(candidate.blur.forward(truth), brightness_of(shot.picture) / 255)
    truth = aligned_truth(shot, shift)
    noise = equivalent_noise(shot, candidate.blur.forward(truth))
    window = window_of(shot, candidate.blur, noise)
    change = (
        window.restored(window.brightness[..., None], 1.2, without_lights=True).image[..., 0]
        - window.brightness
    )
    counted = ~ndimage.maximum_filter(window.clipped, 7) & np.pad(
        np.ones(np.subtract(truth.shape, 12), bool), 6
    )
    down, across = (
        np.arange(length) * count // length == np.arange(count)[:, None]
        for length, count in zip(truth.shape, score_grid(truth.shape), strict=True)
    )
    before, *afters = (
        (down / down.sum(1, keepdims=True))
        @ (counted * (window.brightness + blend * change - truth) ** 2)
        @ (across.T / across.sum(1))
        for blend in (0, *_BLENDS)
    )
    after, floor = np.min(afters, axis=0), (0.008 / window.gain) ** 2
    gain = 10 * np.log10((before.mean() + floor) / (after.mean() + floor))
    return 10 * np.log10((before + floor) / (after + floor)).ravel(), np.array([gain, window.noise, *shift])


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
