"""Estimating the noise, in two places where a blur leaves little else.

White noise shows at the highest frequencies. JPEG, a camera's denoising and a slightly wrong kernel leave
errors that do not, but which show at the middle frequencies that the kernel should have wiped out.
"""

import math
from functools import lru_cache

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.estimation.cosine_blocks import BLOCK, CosineBlocks
from lprestore.estimation.periodogram import frequencies, periodograms, tapered_response
from lprestore.estimation.windows import sample_blocks

# In cycles a pixel. The band reaches higher where a mild kernel wipes out nothing below its end.
_BAND_START, _BAND_ENDS = 0.12, (0.3, 0.4, 0.5)
_WIPED_OUT, _LEAST_WIPED_SHARE = 0.005, 0.02
# A photograph's power falls about as this power of the frequency.
_SPECTRUM_SLOPE = -2.5
_SECTORS = 16
_FIT_STEPS = 20
_MOST_BINS = 4000
# With white noise alone, the two estimates differ by up to this factor.
_CHANCE_RATIO, _CERTAIN_AFTER = 1.4, 0.6
_PLAIN_RATIO = 1.2
_FAINT = 0.013


def white_noise(plane: Float32) -> float:
    """The standard deviation of a plane's white noise, from the finest cosines of its flattest blocks."""
    return CosineBlocks(sample_blocks(plane[..., None], BLOCK, 32)[..., 0]).white_noise()


def window_side(kernel_shape: tuple[int, ...], picture_shape: tuple[int, ...], factor: int = 1) -> int:
    """The side of windows that resolve the kernel's spectrum; 0 if the picture is too small for any."""
    wanted = 64 * factor * max(2, math.ceil(max(kernel_shape) / 16))
    side = min(wanted, 512, min(picture_shape[:2]) // 32 * 32)
    return side if side >= max(64, 2 * max(kernel_shape)) else 0


def middle_noise(windows: Float32, kernel: Float64, white: float) -> float:
    """The deviation of what the kernel cannot explain in square (windows, rows, columns); 0 if unknown.

    Fits power = amplitude |K|^2 f^slope + noise^2 by maximum likelihood, unless the frequencies that
    the kernel wipes out hold no more than the `white` noise.
    """
    if len(windows) == 0:
        return 0.0
    side = windows.shape[1]
    bands, falling, sectors = _bins(side)
    response = tapered_response(kernel, side).ravel()
    band = next((each for each in bands if np.mean(response[each] < _WIPED_OUT) > _LEAST_WIPED_SHARE), None)
    if band is None:
        return 0.0
    bins = band[:: math.ceil(len(band) / _MOST_BINS)]
    power = periodograms(windows).mean(axis=0, dtype=float).ravel()[bins]
    if not power.all():
        return 0.0
    shape = np.maximum(response[bins], 1e-12) * falling[bins]
    return math.sqrt(_fit_variance(power, shape, sectors[bins], (_PLAIN_RATIO * white) ** 2))


@lru_cache(4)
def _bins(side: int) -> tuple[list[Array], Float64, Array]:
    """For a flattened periodogram: the bins of each band, and each bin's usual power and sector."""
    down, across = frequencies(side)
    frequency, angle = np.hypot(down, across).ravel(), np.arctan2(down, across).ravel()
    bands = [np.flatnonzero((frequency > _BAND_START) & (frequency < end)) for end in _BAND_ENDS]
    sectors = np.rint(angle / np.pi * _SECTORS).astype(int) % _SECTORS
    return bands, np.maximum(frequency, _BAND_START) ** _SPECTRUM_SLOPE, sectors


def _fit_variance(power: Float64, shape: Float64, sector: Array, negligible: float) -> float:
    """The noise's variance by Whittle's likelihood. Each sector has its own amplitude, as edges have."""
    order = np.argsort(shape)
    quietest, loudest = order[: len(order) // 30], order[-len(order) // 10 :]
    signal, variance = shape * np.mean(power[loudest] / shape[loudest]), np.mean(power[quietest])
    for _ in range(_FIT_STEPS):
        if variance < negligible:
            break
        precision = 1 / (signal + variance)
        # The cap keeps the peaks of a regular pattern from passing for noise.
        weighted_power = np.minimum(power * precision, 4) * precision
        found = np.bincount(sector, weighted_power * signal)[sector]
        signal *= found / np.bincount(sector, precision * signal)[sector]
        variance *= weighted_power.sum() / precision.sum()
    return float(variance)


def exceeds(middle: float, white: float) -> bool:
    return middle > _CHANCE_RATIO * white > 0


def effective_noise(white: float, middle: float, contrast: float) -> float:
    """The equivalent white noise: the deviation that would spoil a restoration as much as both kinds do."""
    if not exceeds(middle, white):
        return white
    certainty = min(middle / white - _CHANCE_RATIO, _CERTAIN_AFTER) / _CERTAIN_AFTER
    # A faint excess is mostly kernel error, which is far larger at frequencies too low to measure it.
    equivalent = max(middle, math.sqrt(middle * _FAINT * contrast))
    return white + certainty * (equivalent - white)
