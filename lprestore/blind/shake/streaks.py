"""A first kernel from light streaks: a small light draws the kernel into the picture (Hu et al. 2014)."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from lprestore.blind.shake.alternation import Alternation
from lprestore.blind.shake.exposure import Exposure
from lprestore.blind.shake.fitting import FitSettings
from lprestore.blind.shake.light import outshines_white
from lprestore.blind.shake.pyramid import Estimate, Pyramid
from lprestore.core.arrays import Array, Float32

_STREAKS = 12
# The less the streaks agree, the more the rest of the spectrum must bear one out.
_AGREEMENT, _SPECTRUM_GAIN = 0.07, 0.03
_FAINT_AGREEMENT, _AMPLE_SPECTRUM_GAIN = 0.02, 0.1
_LEAST_CLIPPED_SHARE = 3e-4
_SETTLING = Alternation(5e-4, 2e-4, 4, FitSettings(relaxation=1, roll_off=2, sparsity=1, path_level=1))
_WIDEST = 15
_PEAKS, _PEAK_SPACING = 60, 21
_LEAST_LIGHT, _LEAST_OVER_BACKGROUND = 0.02, 0.7
_FAINT = 0.15
_SHORTEST = 7
_SURROUND = 8
_LEAST_WITNESSES = 4


class StreakStart(NamedTuple):
    estimate: Estimate
    is_light_source: bool
    """Whether a light drew it. Otherwise it is one start among others."""
    is_agreed: bool
    """Whether other lights drew the same."""


def streak_start(exposure: Exposure, pyramid: Pyramid, size: int, level: int) -> StreakStart | None:
    """The figure that the streaks agree on, or else, where lights are clipped, the likeliest of them."""
    if not (streaks := light_streaks(exposure.brightness(True), size, _STREAKS)):
        return None

    def spectrum_gain(start: Estimate) -> float:
        rivals = Estimate(np.ones((1, 1)), level), pyramid.improved(start, level, size, _SETTLING)
        unblurred, blurred = (pyramid.cost(each, level, size).spectrum for each in rivals)
        return unblurred - blurred

    typical, agreement = typical_streak(streaks)
    if agreement >= _AGREEMENT and spectrum_gain(Estimate(typical, 0)) >= _SPECTRUM_GAIN:
        return StreakStart(Estimate(typical, 0), True, True)
    if exposure.clipped.mean() < _LEAST_CLIPPED_SHARE:
        return None
    start = min((Estimate(each, 0) for each in streaks), key=lambda e: pyramid.cost(e, level, size).total)
    if spectrum_gain(start) < _AMPLE_SPECTRUM_GAIN:
        return None
    is_light_source = outshines_white(exposure, pyramid.moved(start, 0, size))
    return StreakStart(start, is_light_source, is_light_source and agreement >= _FAINT_AGREEMENT)


def light_streaks(light: Float32, most_side: int, count: int) -> list[Float32]:
    """Up to `count` thin, bright figures in linear `light`, as kernels. Those that stand alone come first."""
    smooth = ndimage.gaussian_filter(light, 0.6)
    background = ndimage.grey_opening(smooth, _WIDEST)
    thin = smooth - background
    is_peak = (thin == ndimage.maximum_filter(thin, _PEAK_SPACING)) & (
        thin > np.maximum(_LEAST_LIGHT, _LEAST_OVER_BACKGROUND * background)
    )
    peaks = np.argwhere(is_peak)[np.argsort(-(thin / (background + _LEAST_LIGHT))[is_peak], kind="stable")]
    taken, found = np.zeros(light.shape, bool), []
    for peak in peaks[:_PEAKS]:
        if taken[tuple(peak)]:
            continue
        corner = np.maximum(peak - most_side, 0)
        window = tuple(map(slice, corner, peak + most_side + 1))
        above = thin[window] - _FAINT * thin[tuple(peak)]
        figures, _ = ndimage.label(above > 0, np.ones((3, 3)))
        figure = figures == figures[tuple(peak - corner)]
        places = np.argwhere(figure)
        first, end = places.min(axis=0), places.max(axis=0) + 1
        if first.min() == 0 or (end == figure.shape).any() or not _SHORTEST <= max(end - first) <= most_side:
            continue
        taken[window] |= figure
        around = tuple(map(slice, np.maximum(first - _SURROUND, 0), end + _SURROUND))
        streak = np.where(figure, above, 0)[around]
        alone = streak.sum() / thin[window][around].sum()
        found.append((alone, streak / streak.sum()))
    return [streak for _, streak in sorted(found, key=lambda each: -each[0])[:count]]


def typical_streak(streaks: list[Float32]) -> tuple[Float32, float]:
    """The one most like the others, and how sure it is that the camera drew it.

    Scenes are full of lines and blobs that are alike, but those are as alike when turned by half a turn. So a
    witness counts by how much better it correlates as it is than when turned. Most witnesses must agree,
    which the letters of a sign do not.
    """
    votes = np.zeros((len(streaks), max(len(streaks), _LEAST_WITNESSES)))
    for (i, one), (j, other) in combinations(enumerate(streaks), 2):
        alike = likeness(one, other)
        votes[i, j] = votes[j, i] = alike * (alike - likeness(one, other[::-1, ::-1]))
    votes = np.sort(votes)[:, ::-1]
    witnesses = max(len(streaks) // 2, _LEAST_WITNESSES)
    chosen = int(votes[:, :witnesses].sum(axis=1).argmax())
    return streaks[chosen], float(votes[chosen, witnesses - 1])


def likeness(one: Array, other: Array) -> float:
    """The normalised correlation of two kernels at their best shift: 1 for the same figure."""
    shape = [fft.next_fast_len(length, real=True) for length in np.add(one.shape, other.shape)]
    correlation = fft.irfft2(fft.rfft2(one, shape) * fft.rfft2(other, shape).conj(), shape)
    return float(correlation.max() / (np.linalg.norm(one) * np.linalg.norm(other)))
