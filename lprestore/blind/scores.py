"""The table of scores: what speaks for and against each candidate, in each cell of the frame.

A window on each cell is restored by a Wiener filter. With the right kernel its gradients become few and
strong, more so than with the same kernel turned round, and they stay where the picture had some. The right
kernel's zeros also show in the window's spectrum. No score decides alone: a fitted network weighs them.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage

from lprestore.blind.candidates import METHODS, Candidate
from lprestore.blind.cells import grid_for, regridded, windows_of
from lprestore.blind.frame import Frame
from lprestore.blind.local_blur import log_moments
from lprestore.blind.shake.periodic import at_origin
from lprestore.blind.shake.scene import Scene
from lprestore.blind.shake.search import Shake
from lprestore.blind.shake.shaping import extent
from lprestore.blind.shake.streaks import likeness
from lprestore.blind.spectrum import SpectralFit
from lprestore.core.arrays import Array, Float32
from lprestore.core.threads import in_parallel
from lprestore.estimation.periodogram import frequencies, periodograms, tapered_response
from lprestore.operators import differences
from lprestore.operators.convolution.varying import covariance, zoomed

_SIDE, _RIM, _BLOCK = 96, 20, 8
_LEAST_CELL, _MOST_CELLS = 72, 7
# The frame is reduced until a candidate, and the blur that the first look expects, span at most this much.
_WIDEST, _EXTENT_SPREADS = 42, 4.5
_WIENER_RATIOS = 0.006, 0.05
_BAND_EDGES = 0.025, 0.09, 0.2, 0.4
_TINY = 1e-9
# Estimates that are made apart from each other, so that their agreement is evidence.
_WITNESSES = "shake", "small shake", "line"


def score_grid(shape: tuple[int, ...]) -> tuple[int, int]:
    return grid_for(shape, _LEAST_CELL, _MOST_CELLS)


class Scorer:
    """Tries each candidate on a frame once, however many tables it appears in."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self._grid, self._views = frame, score_grid(frame.shape), dict[float, _Windows]()
        self._trials: dict[Candidate, tuple[Array, Array, SpectralFit]] = {}
        self._unblurred = frame.spectrum.fit(np.ones((1, 1)), frame.local_blur.spread).misfit

    def table(self, shake: Shake, candidates: Sequence[Candidate]) -> Float32:
        """(candidates, cells, scores). Some scores compare a candidate with the others."""
        if not candidates:
            return np.empty(0, np.float32)
        frame, local, scales = self.frame, self.frame.local_blur, list(map(self._scale, candidates))
        for scale in set(scales) - set(self._views):
            self._views[scale] = _Windows(frame.scene.reduced(scale), self._grid)
        untried = [each for each in candidates if each not in self._trials]
        self._trials.update(zip(untried, in_parallel(self._tried, untried), strict=True))
        trial, shapes, fits = map(np.array, zip(*(self._trials[each] for each in candidates), strict=True))
        misfit = 50 * (fits[:, :1] - self._unblurred)
        spectral = np.arcsinh(misfit), np.arcsinh(misfit - misfit.min()), np.log(fits[:, 1:] + 0.3)
        certainty, probability = regridded(local.certainty, self._grid), min(local.probability, 0.999)
        picture = frame.scene.noise + 1e-3, frame.brightness.std() + 1e-3, probability / (1 - probability)
        kernels = {each.method: each.blur.typical for each in candidates}
        witnesses = [kernels.get(method, np.ones((1, 1))) for method in _WITNESSES]
        columns = [
            trial,
            trial - np.median(trial, axis=0),
            shapes,
            np.eye(len(METHODS))[[METHODS.index(each) for each in kernels], None],
            np.hstack(spectral)[:, None],
            np.array([self._views[scale].own for scale in scales]),
            np.array([self._views[scale].missing[:, None] for scale in scales]),
            np.log(scales)[:, None, None],
            np.log(certainty / certainty.mean()).reshape(-1, 1),
            np.log(picture),
            np.array([shake.has_streaks, shake.linear]),
            np.array([[_haze_scores(own)] for own in kernels.values()]),
            np.array([[[likeness(own, each) for each in witnesses]] for own in kernels.values()]),
        ]
        table = [np.broadcast_to(each, (*trial.shape[:2], each.shape[-1])) for each in columns]
        return np.nan_to_num(np.concatenate(table, 2, dtype=np.float32))

    def _scale(self, candidate: Candidate) -> float:
        widest = max(extent(candidate.blur.typical), _EXTENT_SPREADS * self.frame.local_blur.spread)
        return float(min(2 ** (np.floor(1.5 * np.log2(_WIDEST / widest)) / 1.5), 1))

    def _tried(self, candidate: Candidate) -> tuple[Array, Array, SpectralFit]:
        frame, blur, scale = self.frame, candidate.blur, self._scale(candidate)
        centres = ((np.arange(n) + 0.5) * side / n for n, side in zip(self._grid, frame.shape, strict=True))
        numbers, moments = blur.cells_at(*centres).ravel(), regridded(frame.local_blur.moments, self._grid)
        return (
            self._views[scale].scores(zoomed(blur.kernels, scale)[numbers if len(blur.kernels) > 1 else [0]]),
            _shape_scores(blur.kernels, numbers, moments.reshape(-1, 3)),
            frame.spectrum.fit(blur.typical),
        )


class _Windows:
    """(cells, side, side), made periodic by fading their gradients out and integrating them again."""

    def __init__(self, scene: Scene, grid: tuple[int, int]) -> None:
        windows = windows_of(scene.values, _SIDE, grid)
        self.missing = np.sqrt(windows_of(scene.missing, _SIDE, grid).mean(axis=(1, 2)))
        inward = np.minimum(np.arange(_SIDE), np.arange(_SIDE)[::-1]) / _RIM
        fade = (np.sin(np.pi / 2 * np.minimum(inward, 1)) ** 2).astype(np.float32)
        slopes = [differences.difference(windows, axis) * np.outer(fade, fade) for axis in (1, 2)]
        divergence = sum(map(differences.difference_adjoint, slopes, (1, 2)))
        self._roughness = differences.difference_power(np.array(frequencies(_SIDE))).sum(
            axis=0, dtype=np.float32
        )
        self._spectra = fft.rfft2(divergence) / (self._roughness + np.float32(_TINY))
        self._spectra[:, 0, 0] = 0
        plain = fft.irfft2(self._spectra)
        self._range = [
            extreme(plain[:, 8:-8, 8:-8], axis=(1, 2), keepdims=True) for extreme in (np.min, np.max)
        ]
        self.own, self._blocks = _gradient_statistics(plain)
        """What the picture itself scores."""
        self._power = periodograms(windows).reshape(len(windows), -1)
        self._floor = np.median(self._power[:, _bands()[-1][0]], axis=1, keepdims=True) / 8 + _TINY

    def scores(self, kernels: Array) -> Array:
        """(cells, scores), for a kernel for each cell or one for all."""
        response = fft.rfft2([at_origin(each, (_SIDE, _SIDE)) for each in kernels])
        passed, scores, statistics = np.abs(response) ** 2, [], []
        weak, strong = (1 / (passed + ratio * self._roughness) for ratio in _WIENER_RATIOS)
        for gain in response.conj() * weak, response.conj() * strong, response * weak:
            restored = fft.irfft2(gain * self._spectra)
            gradients, blocks = _gradient_statistics(restored)
            inner, growth = restored[:, _RIM:-_RIM, _RIM:-_RIM], blocks - self._blocks
            overshoot = np.abs(inner - inner.clip(*self._range)).mean(axis=(1, 2)) / (
                np.ptp(self._range, axis=0).ravel() + _TINY
            )
            centred = self._blocks - self._blocks.mean(axis=1, keepdims=True)
            # Ringing lifts the flat blocks most, and a true restoration those with edges.
            slope = (growth * centred).mean(axis=1) / (centred.var(axis=1) + 0.1)
            statistics.append(
                np.column_stack([gradients - self.own, np.log(overshoot + 1e-4), slope, growth.std(axis=1)])
            )
        scores += [statistics[0], statistics[1], statistics[0] - statistics[2]]
        tapered = tapered_response(kernels, _SIDE).reshape(len(kernels), -1)
        change = np.abs(response.conj() * weak - 1).reshape(len(kernels), -1) ** 2
        for bins, smooth in _bands():
            logarithms = np.log(self._power[:, bins] + self._floor), np.log(tapered[:, bins] + 0.004)
            # A blur is borne out by the fine structure of the spectrum, and by its course round the circle.
            for trends in smooth, smooth[:, :2]:
                observed, expected = (each - each @ trends @ trends.T for each in logarithms)
                match, depth = (observed * expected).mean(axis=1), np.square(expected).mean(axis=1)
                evidence = match / (depth + 0.02), np.arcsinh(10 * (2 * match - depth)), np.sqrt(depth)
                scores.append(np.column_stack(np.broadcast_arrays(*evidence)))
            # What is at stake: how much the restoration changes this band.
            scores.append(np.log((change[:, bins] * self._power[:, bins]).mean(axis=1, keepdims=True) + 1e-5))
        return np.hstack(scores)


def _gradient_statistics(windows: Float32) -> tuple[Array, Array]:
    """As logarithms: the gradient's energy with three measures of its sparsity, and each block's energy."""
    inner = windows[:, _RIM : 1 - _RIM, _RIM : 1 - _RIM]
    energy = np.square(inner[:, 1:, 1:] - inner[:, :-1, :-1]) + np.square(
        inner[:, 1:, :-1] - inner[:, :-1, 1:]
    )
    count = energy.shape[1] // _BLOCK
    blocks = (
        energy.reshape(-1, count, _BLOCK, count * _BLOCK)
        .mean(axis=2)
        .reshape(len(energy), -1, _BLOCK)
        .mean(axis=2)
    )
    mean = blocks.mean(axis=1, keepdims=True) + np.float32(_TINY)
    shares = energy.reshape(len(energy), -1) / mean
    sparsities = (
        np.log(shares + 0.05).mean(axis=1),
        *(np.log(each.mean(axis=1) + 1e-3) for each in (np.sqrt(shares), shares**2)),
    )
    return np.column_stack([np.log(mean), *sparsities]), np.log(blocks + 0.02 * mean)


@cache
def _bands() -> list[tuple[Array, Float32]]:
    """Each band's bins, and an orthonormal basis of the smooth trends that any scene's spectrum may have."""
    down, across = (each.ravel() for each in frequencies(_SIDE))
    frequency, angle, bands = np.hypot(down, across), np.arctan2(down, across), []
    for low, high in pairwise(_BAND_EDGES):
        bins = np.flatnonzero((frequency >= low) & (frequency < high))
        radial, turn = np.log(frequency[bins]), angle[bins]
        trends = [radial**0, radial, *(wave(turns * turn) for turns in (2, 4) for wave in (np.cos, np.sin))]
        bands.append((bins, np.linalg.qr(np.transpose(trends))[0].astype(np.float32)))
    return bands


def _shape_scores(kernels: Array, numbers: Array, expected: Array) -> Array:
    """How like a camera's each cell's kernel is, and how near its moments are to those of the first look."""
    shapes = [
        np.log(
            [
                kernel.max(),
                np.square(kernel).sum() / differences.roughness(kernel),
                ndimage.label(kernel > 0.1 * kernel.max(), np.ones((3, 3)))[1],
                np.count_nonzero(kernel > 0.01 * kernel.max()) * np.square(kernel).sum(),
            ]
        )
        for kernel in kernels
    ]
    own = log_moments(covariance(kernels))[numbers]
    lengths = [np.hypot(*each[:, 1:].T) for each in (own, expected, own - expected)]
    excess = own[:, 0] - expected[:, 0]
    return np.column_stack([np.array(shapes)[numbers], own[:, 0], excess, np.abs(excess), *lengths])


def _haze_scores(kernel: Array) -> list[float]:
    """A scene's own shading leaves a faint surround, symmetric about the peak as a camera's trail is not."""
    smooth = ndimage.gaussian_filter(kernel, 0.7, mode="constant")
    offsets = np.indices(kernel.shape) - np.reshape(
        np.unravel_index(smooth.argmax(), kernel.shape), (2, 1, 1)
    )
    faint, squares = kernel * (smooth < 0.15 * smooth.max()), np.square(offsets).sum(axis=0) + 1
    opposite = ndimage.map_coordinates(smooth, np.indices(kernel.shape) - 2 * offsets, order=0)
    return [
        faint.sum(),
        np.minimum(faint * opposite / (smooth + _TINY), faint).sum(),
        faint[(offsets == 0).any(axis=0)].sum(),
        np.log((kernel * squares).sum()) - (kernel * np.log(squares)).sum(),
        likeness(kernel, kernel[::-1, ::-1]),
    ]
