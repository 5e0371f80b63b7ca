"""The constrained solver's model of a picture: its noise, background and lambda.

The constants were fitted on scikit-image's pictures and on generated cells, filaments, stars and lamps.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Float32, Float64
from lprestore.deconvolution.constrained.model import Model
from lprestore.deconvolution.estimation import bandwidth as spectra
from lprestore.deconvolution.estimation.background import background
from lprestore.deconvolution.estimation.diagnosis import Needs
from lprestore.deconvolution.estimation.noise import correlated_noise, white_noise
from lprestore.deconvolution.estimation.photons import Photons, VarianceLine
from lprestore.deconvolution.estimation.stars import has_point_sources, local_sky
from lprestore.deconvolution.estimation.survey import MANY_BLOCKS, Survey
from lprestore.deconvolution.estimation.weights import NOISE_FLOOR, choose_weights
from lprestore.deconvolution.units import srgb_slope, srgb_to_light
from lprestore.operators.derivatives import Derivatives
from lprestore.priors.base import prior_named
from lprestore.priors.reweighting import Brightness
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.threshold import lam_for_threshold

# The l1 slope of the prior, in deviations of the dual variable's noise: at p = 1, and at p = 1/2.
_CONVEX_SLOPE, _SLOPE = 1.7, 3.0
_KNEE = 2.5
_BRIGHT_PHOTONS = 300
_SLACK = 0.3
_PSF_ERROR = 0.01
_SKY_NOISES, _SKY_ERROR = 3.0, 1.0
_LATE_KNEE = 25.0
_BRIGHTNESS_EXPONENT = 0.6
_LEAST_PHOTONS = 0.5
_DARKEST_SRGB = 0.08
_CLIPPED_SLOPE, _SRGB_EXPONENT = 2.0, 0.3
_LEAST_DEVIATION = 1e-5
_ORDERS = {1: (1.0, 0.0), 2: (0.0, 1.0)}


def choose_model(
    survey: Survey, kernel: Float64, settings: DeblurSettings, needs: Needs, spacing: Sequence[float] | None
) -> tuple[Model, float]:
    """The model, and the noise as the user is told it: at the typical level, and before any `linear`."""
    units, sampler = replace(survey.units, opponent=False), survey.sampler
    stored = Survey(
        sampler, replace(units, linear=False), survey.extremes, MANY_BLOCKS if needs.scientific else 32
    )
    blocks = (
        Survey(sampler, units, survey.extremes, MANY_BLOCKS).blocks
        if units.linear and needs.photons
        else stored.blocks
    )
    level = float(blocks.mean(dtype=float)) if blocks.size else survey.low
    photons, zero = None, units.level(0)
    if needs.photons:
        photons = _photons(blocks, kernel, level, zero, units.scale, settings)
        level = max(level, photons.root + _LEAST_PHOTONS * photons.gain)
        noise = deviation = math.sqrt(photons.gain * (level - photons.root))
        brightness = Brightness(
            photons.root, _LEAST_PHOTONS * photons.gain, level - photons.root, _BRIGHTNESS_EXPONENT
        )
    else:
        noise = _gaussian_noise(stored, kernel, settings, needs)
        deviation = max(
            noise,
            _LEAST_DEVIATION * stored.contrast,
            0 if needs.scientific else NOISE_FLOOR * stored.contrast,
        )
        white = max(survey.high - zero, deviation)
        brightness = Brightness(zero, white, white, _BRIGHTNESS_EXPONENT)
        if units.linear:
            level, darkest = srgb_to_light(
                np.array([max(level, _DARKEST_SRGB), _DARKEST_SRGB], np.float32)
            ).tolist()
            deviation /= float(srgb_slope(level))
            brightness = Brightness(0.0, darkest, level, _SRGB_EXPONENT)

    usual = "hessian" if needs.scientific else "gradient"
    prior = usual if settings["prior"] == "auto" else settings["prior"]
    orders = _ORDERS[prior_named(prior).DERIVATIVE_ORDER or prior_named(usual).DERIVATIVE_ORDER or 1]
    size = sampler.pixels.shape[:-1]
    # Halfway between counting pixels and counting distance.
    steps = tuple(math.sqrt(each / spacing[-1]) for each in spacing) if spacing else (1.0,) * len(size)
    derivatives = Derivatives(spectra.window_shape(size, kernel.shape), steps, *orders)
    point_sources, errors = False, 1.0
    if needs.scientific:
        windows = spectra.sample_windows(sampler, units, derivatives.shape)
        variance = (-photons.gain * photons.root, photons.gain) if photons else (deviation**2, 0.0)
        if needs.sparse and windows.shape[1:] == windows.shape[-2:] and min(size) > 1:
            skies = np.array([local_sky(each, kernel) for each in windows])
            sky_noise = math.sqrt(max(variance[0] + variance[1] * float(np.median(skies)), variance[1] ** 2))
            if point_sources := has_point_sources(windows - skies, kernel, sky_noise):
                unevenness = _SKY_ERROR * math.sqrt(np.mean(np.square(np.minimum(windows - skies, 0))))
                errors = max(unevenness / deviation, 1)
                windows = np.minimum(windows, skies + _SKY_NOISES * sky_noise)
        variance = variance[0] + _PSF_ERROR**2 * float(windows.var(dtype=float)), variance[1]
        periodic = settings["boundary"] == "periodic" and derivatives.shape == size
        bandwidth = spectra.measured_bandwidth(windows, kernel, derivatives, variance, periodic)
    else:
        ratio = choose_weights(kernel, settings | {"lam": "auto"}, noise, stored.contrast).noise_ratio
        bandwidth = spectra.usual_bandwidth(kernel, derivatives, ratio)

    p = settings["p"]
    slope = _CONVEX_SLOPE * (_SLOPE / _CONVEX_SLOPE) ** (2 - 2 * p) * deviation * bandwidth.dual_noise
    slope *= _CLIPPED_SLOPE if needs.clipping and not needs.scientific else errors
    if photons and needs.sparse and len(size) > 2:
        # In a bright, sparse volume the reweighting gathers the noise into specks.
        slope *= min(max((survey.high - photons.root) / photons.gain / _BRIGHT_PHOTONS, 1) ** 0.75, 2.5)
    knee = (
        (_LATE_KNEE if point_sources or (needs.clipping and not needs.scientific) else _KNEE)
        * slope
        / bandwidth.tikhonov
    )
    lam = automatic = slope * lam_for_threshold(1.0, p) * knee ** (1 - p)
    if settings["lam"] != "auto":
        lam = settings["lam"]
        bandwidth = bandwidth._replace(tikhonov=bandwidth.tikhonov * lam / automatic)

    least = photons.root if photons else zero if survey.low >= zero else survey.low - survey.span
    floor = lowest = least if settings["background"] == "auto" else units.level(settings["background"])
    if needs.scientific and blocks.size and settings["background"] == "auto":
        floor = max(background(blocks, photons, deviation), least)
        lowest = max(
            floor - _SLACK * (math.sqrt(photons.gain * (floor - least)) if photons else deviation), least
        )
    model = Model(
        reason=needs.reason,
        prior=prior,
        orders=orders,
        steps=steps,
        photons=photons,
        level=level,
        deviation=deviation,
        floor=floor,
        lowest=lowest,
        ceiling=survey.high if needs.clipping else None,
        outliers=needs.outliers,
        scientific=needs.scientific,
        point_sources=point_sources,
        brightness=brightness,
        bandwidth=bandwidth,
        lam=lam,
        knee=knee,
        smoothing=lam / automatic,
    )
    return model, noise


def _gaussian_noise(stored: Survey, kernel: Float64, settings: DeblurSettings, needs: Needs) -> float:
    if settings["noise"] != "auto":
        return settings["noise"]
    if needs.scientific:
        return max(stored.white_noise, correlated_noise(stored.blocks, kernel))
    return stored.noise(kernel, mended=True)


def _photons(
    blocks: Float32, kernel: Float64, level: float, zero: float, scale: float, settings: DeblurSettings
) -> Photons:
    given = None if settings["gain"] == "auto" else settings["gain"] / scale
    gain, root = VarianceLine(blocks).photons(zero, given) if blocks.size else (given or 1 / scale, zero)
    if settings["noise"] != "auto":
        return Photons(gain, level - settings["noise"] ** 2 / gain)
    if not blocks.size:
        return Photons(gain, root)
    # No count is negative, and none is lost by taking it for 0.
    lowest = float(np.quantile(blocks[:: math.ceil(len(blocks) / 1024)], 0.001))
    if given is None:
        means = blocks.mean(axis=(1, 2), keepdims=True)
        even = blocks / np.sqrt(gain * np.maximum(means - min(root, lowest), _LEAST_PHOTONS * gain))
        gain *= max(correlated_noise(even, kernel) / (white_noise(even) or math.inf), 1) ** 2
    return Photons(gain, min(root, lowest))
