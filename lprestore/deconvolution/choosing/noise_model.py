"""A picture's noise and background for the constrained solver. Values are in the planes' units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.intensity import srgb_to_light
from lprestore.deconvolution.choosing.diagnosis import Diagnosis
from lprestore.deconvolution.choosing.weights import NOISE_FLOOR
from lprestore.estimation.background import background
from lprestore.estimation.cosine_blocks import CosineBlocks
from lprestore.estimation.photons import Photons, VarianceLine
from lprestore.estimation.statistics import MANY_BLOCKS, USUAL_BLOCKS, SampleStatistics
from lprestore.estimation.units import DARKEST_LIGHT, srgb_slope
from lprestore.priors.reweighting import Brightness
from lprestore.settings.deblur import DeblurSettings

_BRIGHTNESS_EXPONENT = 0.6
_LEAST_PHOTONS = 0.5
_MOST_HIGHLIGHT_ERROR = 3.0
_LEAST_DEVIATION = 1e-5
# In deviations. Noise that was cut off right at an estimated sky would add light to each star.
# In a volume the dimmer outside would add more.
_SLACK = 0.3


@dataclass(frozen=True, kw_only=True)
class NoiseModel:
    photons: Photons | None
    level: float
    """A typical pixel's value. The data term has unit curvature there."""
    deviation: float
    """At that level."""
    stored_deviation: float
    """The same as the user is told it: before sRGB is undone."""
    contrast: float
    brightness: Brightness
    background: float
    floor: float
    """The least value of the result."""

    def deviations(self, levels: Array | float) -> Float32:
        if self.photons is None:
            return np.full(np.shape(levels), self.deviation, np.float32)
        gain, root = self.photons
        return np.sqrt(gain * np.maximum(np.subtract(levels, root), gain), dtype=np.float32)


def choose_noise_model(
    stats: SampleStatistics, kernel: Float64, settings: DeblurSettings, diagnosis: Diagnosis
) -> NoiseModel:
    units = replace(stats.units, opponent=False)
    # Photons are counted in the light, and a photograph's noise is even in its stored values.
    sampled = replace(units, linear=units.linear and diagnosis.photons)
    close = SampleStatistics(
        stats.sampler, sampled, stats.extremes, MANY_BLOCKS if diagnosis.scientific else USUAL_BLOCKS
    )
    if diagnosis.outliers:
        close.drop_hot_pixels()
    blocks, zero = close.blocks, units.level(0)
    level = float(blocks.mean(dtype=float)) if blocks.size else stats.low
    if diagnosis.photons:
        photons = gain, least = _photons(blocks, kernel, level, zero, units.scale, settings)
        level = max(level, least + _LEAST_PHOTONS * gain)
        stored = deviation = math.sqrt(gain * (level - least))
        brightness = Brightness(least, _LEAST_PHOTONS * gain, level - least, _BRIGHTNESS_EXPONENT)
    else:
        photons, least = None, zero if stats.low >= zero else stats.low - stats.span
        stored = _gaussian_noise(close, kernel, settings, diagnosis)
        deviation = max(stored, (_LEAST_DEVIATION if diagnosis.scientific else NOISE_FLOOR) * close.contrast)
        white = max(stats.high - zero, deviation)
        brightness = Brightness(zero, white, white, _BRIGHTNESS_EXPONENT)
        if units.linear:
            level = max(float(srgb_to_light(np.array(level, np.float32))), DARKEST_LIGHT)
            deviation /= float(srgb_slope(level))
            brightness = Brightness(0.0, DARKEST_LIGHT, level, _BRIGHTNESS_EXPONENT)
    lowest = least if settings["background"] == "auto" else units.level(settings["background"])
    model = NoiseModel(
        photons=photons,
        level=level,
        deviation=deviation,
        stored_deviation=stored,
        contrast=close.contrast,
        brightness=brightness,
        background=lowest,
        floor=lowest,
    )
    if settings["background"] != "auto" or not (diagnosis.scientific and blocks.size) or sampled != units:
        return model
    found = max(background(blocks, photons, deviation), least)
    slack = _SLACK * float(model.deviations(found)) if kernel.ndim == 2 else 0.0
    return replace(model, background=found, floor=max(found - slack, least))


def _gaussian_noise(
    stored: SampleStatistics, kernel: Float64, settings: DeblurSettings, diagnosis: Diagnosis
) -> float:
    if settings["noise"] != "auto":
        return settings["noise"]
    if diagnosis.scientific:
        return max(stored.white_noise, stored.cosines.correlated_noise(kernel))
    noise = stored.noise(kernel, robust=True)
    # A real kernel errs, and most beside the lamps, where the estimate does not look.
    excess = noise / (2 * stored.white_noise) if diagnosis.clipping and stored.white_noise else 1
    return noise * min(max(excess, 1), _MOST_HIGHLIGHT_ERROR)


def _photons(
    blocks: Float32, kernel: Float64, level: float, zero: float, scale: float, settings: DeblurSettings
) -> Photons:
    given = None if settings["gain"] == "auto" else settings["gain"] / scale
    gain, root = (
        VarianceLine(CosineBlocks(blocks)).photons(zero, given) if blocks.size else (given or 1 / scale, zero)
    )
    if settings["noise"] != "auto":
        return Photons(gain, level - settings["noise"] ** 2 / gain)
    if not blocks.size:
        return Photons(gain, root)
    # No count is negative, and none is lost by taking it for 0.
    lowest = float(np.quantile(blocks[:: math.ceil(len(blocks) / 1024)], 0.001))
    if given is None:
        means = blocks.mean(axis=(1, 2), keepdims=True)
        even = CosineBlocks(
            blocks / np.sqrt(gain * np.maximum(means - min(root, lowest), _LEAST_PHOTONS * gain))
        )
        gain *= max(even.correlated_noise(kernel) / (even.white_noise() or math.inf), 1) ** 2
    return Photons(gain, min(root, lowest))
