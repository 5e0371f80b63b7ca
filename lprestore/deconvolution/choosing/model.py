"""The constrained solver's model of a picture: its noise, background and lambda, in the planes' units.

The constants were fitted on scikit-image's pictures, Set3c, and generated cells, filaments, stars and lights.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Float32, Float64
from lprestore.core.intensity import UNIT_PEAKS, srgb_to_light
from lprestore.deconvolution.choosing import bandwidth as spectra
from lprestore.deconvolution.choosing.weights import NOISE_FLOOR, choose_weights
from lprestore.deconvolution.constrained.model import ConstrainedModel, Diagnosis, NoiseModel
from lprestore.estimation.cosine_blocks import CosineBlocks
from lprestore.estimation.photons import Photons, VarianceLine
from lprestore.estimation.sky import background
from lprestore.estimation.statistics import MANY_BLOCKS, USUAL_BLOCKS, SampleStatistics
from lprestore.estimation.units import DARKEST_LIGHT, srgb_slope
from lprestore.operators.derivatives import Derivatives
from lprestore.priors.base import prior_named
from lprestore.priors.reweighting import Brightness
from lprestore.settings.deblur import DeblurSettings

Spacing = Sequence[float] | None
_BRIGHTNESS_EXPONENT = 0.6
_LEAST_PHOTONS = 0.5
_MOST_HIGHLIGHT_ERROR = 3.0
_LEAST_DEVIATION = 1e-5
# In deviations. Noise that was cut off right at an estimated sky would add light to each star.
# In a volume the dimmer outside would add more.
_SLACK = 0.3
# The prior's slope, in deviations of its dual variable's noise: at p = 1, and at p = 1/2.
_CONVEX_SLOPE, _SLOPE = 1.7, 3.0
# The model errs most at saturated lights, so there the prior is stronger. The hues take a share of it.
_HIGHLIGHT_SLOPE, _COLOUR_SLOPE = 1.3, 0.65


def choose_noise_model(
    stats: SampleStatistics, kernel: Float64, settings: DeblurSettings, diagnosis: Diagnosis
) -> NoiseModel:
    units = replace(stats.units, opponent=False)
    # Photons are counted in the light, and a photograph's noise is even in its stored values.
    sampled = replace(units, linear=units.linear and diagnosis.photons)
    block_count = MANY_BLOCKS if diagnosis.scientific else USUAL_BLOCKS
    close = SampleStatistics(stats.sampler, sampled, stats.extremes, block_count)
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
    model = NoiseModel(photons, level, deviation, stored, close.contrast, brightness, lowest, floor=lowest)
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
    # A real kernel errs, and most beside saturated lights, where the estimate does not look.
    excess = noise / (2 * stored.white_noise) if diagnosis.clipping and stored.white_noise else 1
    return noise * min(max(excess, 1), _MOST_HIGHLIGHT_ERROR)


def _photons(
    blocks: Float32, kernel: Float64, level: float, zero: float, scale: float, settings: DeblurSettings
) -> Photons:
    given = None if settings["gain"] == "auto" else settings["gain"] / scale
    unmeasured = given or 1 / scale, zero
    gain, root = VarianceLine(CosineBlocks(blocks)).photons(zero, given) if blocks.size else unmeasured
    if settings["noise"] != "auto":
        return Photons(gain, level - settings["noise"] ** 2 / gain)
    if not blocks.size:
        return Photons(gain, root)
    # No count is negative, and none is lost by taking it for 0.
    lowest = float(np.quantile(blocks[:: math.ceil(len(blocks) / 1024)], 0.001))
    if given is None:
        means = blocks.mean(axis=(1, 2), keepdims=True)
        variances = gain * np.maximum(means - min(root, lowest), _LEAST_PHOTONS * gain)
        even = CosineBlocks(blocks / np.sqrt(variances))
        gain *= max(even.correlated_noise(kernel) / (even.white_noise() or math.inf), 1) ** 2
    return Photons(gain, min(root, lowest))


def choose_model(
    stats: SampleStatistics, kernel: Float64, settings: DeblurSettings, diagnosis: Diagnosis, spacing: Spacing
) -> ConstrainedModel:
    noise, shape = choose_noise_model(stats, kernel, settings, diagnosis), stats.sampler.pixels.shape
    size, channels = shape[:-1], shape[-1]
    usual = "hessian" if diagnosis.scientific else "gradient"
    prior = usual if settings["prior"] == "auto" else settings["prior"]
    order = prior_named(prior).DERIVATIVE_ORDER or prior_named(usual).DERIVATIVE_ORDER or 1
    # Halfway between counting pixels and counting distance.
    steps = tuple(math.sqrt(each / spacing[-1]) for each in spacing) if spacing else (1.0,) * len(size)
    # Lambda keeps the scale that it has on the fast path, so that a typed value means the same on both.
    automatic = choose_weights(kernel, settings | {"lam": "auto"}, noise.stored_deviation, noise.contrast)
    strength = _CONVEX_SLOPE * (_SLOPE / _CONVEX_SLOPE) ** (2 - 2 * settings["p"])
    if diagnosis.highlights:
        strength *= _HIGHLIGHT_SLOPE * (_COLOUR_SLOPE if channels > 1 else 1.0)
    keeps_flux = diagnosis.scientific and not (diagnosis.clipping or diagnosis.stretched)
    model = ConstrainedModel(
        diagnosis=diagnosis,
        units=replace(stats.units, opponent=False),
        noise=noise,
        ceiling=stats.high if diagnosis.clipping else None,
        top=_top(stats, settings) if keeps_flux else None,
        point_sources=diagnosis.sparse and len(size) == 2 and min(size) > 1 and kernel.max() < 0.5,
        prior=prior,
        order=order,
        steps=steps,
        strength=strength,
        smoothing=1.0 if settings["lam"] == "auto" else settings["lam"] / automatic.lam,
    )
    if diagnosis.scientific:  # its bandwidth is measured along with the cross-validation
        return model
    window = spectra.window_shape(size, kernel.shape)
    bandwidth = spectra.usual_bandwidth(kernel, Derivatives(window, steps, order), automatic.noise_ratio)
    return replace(model, bandwidth=bandwidth)


def _top(stats: SampleStatistics, settings: DeblurSettings) -> float | None:
    dtype = stats.sampler.pixels.dtype if settings["dtype"] == "auto" else np.dtype(settings["dtype"])
    has_shades = stats.sampler.pixels.dtype.kind in "iu" or UNIT_PEAKS[1] < stats.extremes[1]
    holds_the_input = dtype.kind in "iu" and has_shades and stats.extremes[1] <= np.iinfo(dtype).max
    return stats.units.level(np.iinfo(dtype).max) if holds_the_input else None
