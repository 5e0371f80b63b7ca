"""Choosing every "auto" setting from the picture and its kernel.

The rules are stated for a picture of unit contrast, so a picture times 100 gives the result times 100. Their
constants were fitted on scikit-image's photographs with generated kernels, at noise from 0.002 to 0.05.
"""

import math
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.intensity import finite_range, scale_for
from lprestore.deconvolution import noise as noise_estimates
from lprestore.deconvolution.sampling import brightness_blocks, sample_blocks
from lprestore.deconvolution.units import Units
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.threshold import lam_for_threshold

R = dict(
    lam=1e-4, first=2.5, g=2.0, gf=2.0, a=1.6, t0=0.25, b0=0.3, t1=0.015, b1=0.0, floor=0.003, chroma=2.0
)
_TYPICAL_DEVIATION = 0.2
_TYPICAL_NOISE = 0.01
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
    ceiling: float
    """The picture's highest value, where highlights are clipped if any are."""
    clipped_share: float
    """The share of the pixels that have a channel at the ceiling."""

    def channel_weights(self, channels: int) -> tuple[float, ...]:
        if self.units.opponent:
            return self.lam, R["chroma"] * self.lam, R["chroma"] * self.lam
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
        noise = _estimate_noise(pixels, kernel, units, blocks)
    p = settings["p"]
    typical_lam = _typical_lam(kernel, settings) * contrast ** (2 - p)
    lam = settings["lam"]
    if lam == "auto":
        lam = typical_lam * (math.hypot(noise / contrast, R["floor"]) / _TYPICAL_NOISE) ** R["a"]
    # The schedule follows lambda, so that a typed lambda acts as an estimated one does.
    noisiness = (lam / typical_lam) ** (1 / R["a"])
    thresholds = R["t0"] * noisiness ** R["b0"], R["t1"] * noisiness ** R["b1"]
    eta_start, eta_end = (
        1 / lam_for_threshold(tau * contrast, p) if given == "auto" else given
        for given, tau in zip((settings["eta_start"], settings["eta_end"]), thresholds, strict=True)
    )
    clipped_share = float((sample == high).any(axis=-1).mean()) if high > low else 0.0
    return Tuning(units, noise, contrast, lam, eta_start, eta_end, units.level(high), clipped_share)


def units_for(pixels: Array, settings: DeblurSettings, low: float, high: float) -> Units:
    scale = scale_for(pixels.dtype, low, high) if settings["scale"] == "auto" else settings["scale"]
    opponent = settings["colour"] == "joint" and pixels.shape[2] == 3
    # Taking the lowest value off keeps float32's digits for the detail, but sRGB needs its true zero.
    return Units(0.0 if settings["linear"] else low, scale, opponent, settings["linear"])


def _estimate_noise(pixels: Array, kernel: Float64, units: Units, blocks: Float32) -> float:
    white, middle = noise_estimates.white_noise(blocks), 0.0
    if side := noise_estimates.window_side(kernel.shape, pixels.shape):
        windows = sample_blocks(pixels, side, max(_WINDOW_PIXELS // side, 1))
        middle = noise_estimates.middle_noise(brightness_blocks(windows, units), kernel)
    return noise_estimates.effective_noise(white, middle)


def _typical_lam(kernel: Float64, settings: DeblurSettings) -> float:
    """Lambda at typical contrast and noise."""
    # A wide, soft kernel lets little fine noise through, and needs less smoothing.
    roughness = sum(float(np.square(np.diff(np.pad(kernel, 1), axis=axis)).sum()) for axis in range(2))
    softness = min(max(roughness / 0.03, 0.1), 1.0) ** 0.35
    if settings["differences"] == "first":
        return softness * R["lam"] * R["first"] * (R["gf"] ** 2) ** (settings["p"] - 0.5)
    return softness * R["lam"] * (R["g"] ** 2) ** (settings["p"] - 0.5)


def _contrast(blocks: Float32, span: float) -> float:
    deviation = float(blocks.std()) if blocks.size else 0.0
    return max(deviation / _TYPICAL_DEVIATION, span / 10) or 1.0
