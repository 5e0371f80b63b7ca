"""Choosing every "auto" setting from the picture and its kernel.

The rules are stated for a picture of unit contrast, so a picture times 100 gives the result times 100. Their
constants were fitted on scikit-image's photographs with generated kernels, at noise from 0.002 to 0.05.
"""

import math
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.intensity import TYPICAL_DEVIATION, finite_range, scale_for
from lprestore.deconvolution.estimation import noise as noise_estimates
from lprestore.deconvolution.estimation.outliers import unclipped, without_hot_pixels
from lprestore.deconvolution.estimation.windows import brightness_blocks, sample_blocks
from lprestore.deconvolution.units import Units
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.threshold import lam_for_threshold

_TYPICAL_NOISE = 0.01
TYPICAL_NOISE_RATIO = 0.005
_TYPICAL_LAM = {"pooled": 1e-4, "first": 2.5e-4}  # at p = 1/2; it grows tenfold from p = 0 to 1
_LAM_POWER_OF_NOISE = 1.6
# No real kernel is exact, and its error acts like at least this much noise.
_NOISE_FLOOR = 0.0025
# The shrinkage threshold falls from the size of a strong edge to that of faint texture.
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.23, 0.015
_HUE_WEIGHT = 2.0
_WINDOW_PIXELS = 3 * 128


@dataclass(frozen=True)
class Tuning:
    """What holds for a whole picture, and so for each of its tiles. All but `units` is on the 0..1 scale."""

    units: Units
    noise: float
    contrast: float
    """1 for a typical, well-exposed photograph."""
    lam: float
    eta_start: float
    eta_end: float
    noise_ratio: float
    """The noise's variance over that of a first difference, as lambda implies it."""
    ceiling: float
    """The picture's highest value, where highlights are clipped if any are."""
    clipped_share: float
    """The share of the pixels that have a channel at the ceiling."""

    @property
    def implied_noise(self) -> float:
        """The noise for which `lam` would have been chosen."""
        noisiness = math.pow(self.noise_ratio / TYPICAL_NOISE_RATIO, 1 / _LAM_POWER_OF_NOISE)
        return _TYPICAL_NOISE * self.contrast * noisiness

    def channel_weights(self, channels: int) -> tuple[float, ...]:
        if self.units.opponent:
            return self.lam, _HUE_WEIGHT * self.lam, _HUE_WEIGHT * self.lam
        return (self.lam,) * channels


def tune(
    pixels: Array, kernel: Float64, settings: DeblurSettings, value_range: tuple[float, float] | None = None
) -> Tuning:
    """`pixels` is (rows, columns, channels). Given its `finite_range`, only a sample of it is read."""
    low, high = value_range or finite_range(pixels)
    units = units_for(pixels, settings, low, high)
    sample = sample_blocks(pixels, noise_estimates.BLOCK, 32)
    blocks = brightness_blocks(sample, units)
    contrast = _contrast(blocks, units.level(high) - units.level(low))
    noise = settings["noise"]
    if noise == "auto":
        noise = _estimate_noise(pixels, kernel, units, blocks, contrast, high if settings["robust"] else None)
    weights = _weights(kernel, settings, noise, contrast)
    clipped_share = float((sample == high).any(axis=-1).mean()) if high > low else 0.0
    return Tuning(units, noise, contrast, *weights, units.level(high), clipped_share)


def units_for(pixels: Array, settings: DeblurSettings, low: float, high: float) -> Units:
    scale = scale_for(pixels.dtype, low, high) if settings["scale"] == "auto" else settings["scale"]
    opponent = settings["colour"] == "joint" and pixels.shape[2] == 3
    # Taking the lowest value off keeps float32's digits for the detail, but sRGB needs its true zero.
    return Units(0.0 if settings["linear"] else low, scale, opponent, settings["linear"])


def _estimate_noise(
    pixels: Array, kernel: Float64, units: Units, blocks: Float32, contrast: float, robust_peak: float | None
) -> float:
    """Given `robust_peak`, hot pixels and clipped highlights will be mended, and so do not count as noise."""
    white, middle = noise_estimates.white_noise(blocks), 0.0
    if side := noise_estimates.window_side(kernel.shape, pixels.shape):
        if robust_peak is None:
            brightness = brightness_blocks(_windows(pixels, side), units)
        else:
            windows = unclipped(_windows(pixels, side), robust_peak)
            if not len(windows):  # smaller ones may fit between the highlights
                windows = unclipped(_windows(pixels, max(side // 2, 2 * max(kernel.shape)), 2), robust_peak)
            brightness = without_hot_pixels(brightness_blocks(windows, units))
        middle = noise_estimates.middle_noise(brightness, kernel)
    return noise_estimates.effective_noise(white, middle, contrast)


def _windows(pixels: Array, side: int, density: int = 1) -> Array:
    return sample_blocks(pixels, side, max(density * _WINDOW_PIXELS // side, 1))


def _weights(
    kernel: Float64, settings: DeblurSettings, noise: float, contrast: float
) -> tuple[float, float, float, float]:
    """Lambda, the first and the last eta, and the noise ratio."""
    p, lam, eta_start, eta_end = settings["p"], settings["lam"], settings["eta_start"], settings["eta_end"]
    usual_eta_end = 1 / lam_for_threshold(_LAST_THRESHOLD * contrast, p)
    if eta_end == "auto":
        eta_end = usual_eta_end
    typical_lam = _TYPICAL_LAM[settings["differences"]] * 10 ** (p - 0.5) * contrast ** (2 - p)
    # A schedule that stops early, as the papers' does at small p, smooths less for the same lambda.
    typical_lam *= _noise_passed(kernel) * max(usual_eta_end / eta_end, 1.0) ** 0.22
    if lam == "auto":
        noisiness = max(noise / contrast, _NOISE_FLOOR) / _TYPICAL_NOISE
        lam = typical_lam * noisiness**_LAM_POWER_OF_NOISE
    if eta_start == "auto":
        # It follows lambda, so that a typed lambda acts as an estimated one does.
        eta_start = 1 / lam_for_threshold(_FIRST_THRESHOLD * (lam / typical_lam) ** 0.2 * contrast, p)
    return lam, eta_start, eta_end, TYPICAL_NOISE_RATIO * lam / typical_lam


def _noise_passed(kernel: Float64) -> float:
    """Up to 1. A wide, soft kernel lets little fine noise through, so the result needs less smoothing."""
    roughness = sum(float(np.square(np.diff(np.pad(kernel, 1), axis=axis)).sum()) for axis in range(2))
    return float(min(max(roughness / 0.03, 0.1), 1.0) ** 0.35)


def _contrast(blocks: Float32, span: float) -> float:
    deviation = float(blocks.std()) if blocks.size else 0.0
    return max(deviation / TYPICAL_DEVIATION, span / 10) or 1.0
