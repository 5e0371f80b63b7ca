"""The constrained solver's model of a picture, and its automatic lambda.

The constants were fitted on scikit-image's pictures, Set3c, and generated cells, filaments, stars and lamps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.intensity import UNIT_PEAKS
from lprestore.deconvolution.choosing import bandwidth as spectra
from lprestore.deconvolution.choosing.diagnosis import Diagnosis
from lprestore.deconvolution.choosing.noise_model import NoiseModel, choose_noise_model
from lprestore.deconvolution.choosing.weights import choose_weights
from lprestore.estimation.stars import has_point_sources, local_sky
from lprestore.estimation.statistics import SampleStatistics
from lprestore.operators.derivatives import Derivatives
from lprestore.priors.base import prior_named
from lprestore.settings.deblur import DeblurSettings

# The prior's slope, in deviations of its dual variable's noise: at p = 1, and at p = 1/2.
_CONVEX_SLOPE, _SLOPE = 1.7, 3.0
# Round lamps and beneath stars the model errs most, so the prior is stronger and stays convex for longer.
_KNEE, _LATE_KNEE, _HIGHLIGHT_SLOPE = 2.5, 100.0, 1.3
# The hues take a share of the penalty.
_COLOUR_SLOPE = 0.65
# From this peak on, the noise of a volume or a sparse picture gathers in specks unless the prior is stronger.
_BRIGHT_PHOTONS, _MOST_BRIGHT_SLOPE = 300, 2.2
_PSF_ERROR = 0.01
_SKY_NOISES = 3.0
_STEPS, _HIGHLIGHT_STEPS, _SKY_STEPS = 8, 10, 4
# Where a run takes long, a quarter of its time is worth more than a tenth of a decibel.
_LARGE_VOLUME, _LARGE_VOLUME_STEPS = 1 << 21, 6


@dataclass(frozen=True, kw_only=True)
class ConstrainedModel:
    diagnosis: Diagnosis
    noise: NoiseModel
    ceiling: float | None
    """Where highlights are clipped, if any are."""
    top: float | None
    """The most that the output's type holds, where the flux of higher peaks is to be kept."""
    point_sources: bool
    prior: str
    order: int
    """Of the derivatives that are penalised."""
    steps: tuple[float, ...]
    """A pixel's relative size on each axis."""
    bandwidth: spectra.Bandwidth
    slope: float
    knee: float
    admm_steps: int
    """For each reweighting."""
    smoothing: float
    """Lambda over its automatic value."""


def choose_model(
    stats: SampleStatistics,
    kernel: Float64,
    settings: DeblurSettings,
    diagnosis: Diagnosis,
    spacing: Sequence[float] | None,
) -> ConstrainedModel:
    noise, shape = choose_noise_model(stats, kernel, settings, diagnosis), stats.sampler.pixels.shape
    size, channels = shape[:-1], shape[-1]
    usual = "hessian" if diagnosis.scientific else "gradient"
    prior = usual if settings["prior"] == "auto" else settings["prior"]
    order = prior_named(prior).DERIVATIVE_ORDER or prior_named(usual).DERIVATIVE_ORDER or 1
    # Halfway between counting pixels and counting distance.
    steps = tuple(math.sqrt(each / spacing[-1]) for each in spacing) if spacing else (1.0,) * len(size)
    derivatives = Derivatives(spectra.window_shape(size, kernel.shape), steps, order)
    # Lambda keeps the scale that it has on the fast path, so that a typed value means the same on both.
    automatic = choose_weights(kernel, settings | {"lam": "auto"}, noise.stored_deviation, noise.contrast)
    smoothing = 1.0 if settings["lam"] == "auto" else settings["lam"] / automatic.lam
    if diagnosis.scientific:
        periodic = settings["boundary"] == "periodic" and derivatives.shape == size
        bandwidth, point_sources, strength = _measured(stats, kernel, diagnosis, noise, derivatives, periodic)
    else:
        bandwidth, point_sources = spectra.usual_bandwidth(kernel, derivatives, automatic.noise_ratio), False
        strength = (
            _HIGHLIGHT_SLOPE * (_COLOUR_SLOPE if channels > 1 else 1.0) if diagnosis.highlights else 1.0
        )
    strength *= _CONVEX_SLOPE * (_SLOPE / _CONVEX_SLOPE) ** (2 - 2 * settings["p"])
    slope = strength * noise.deviation * bandwidth.dual_noise
    return ConstrainedModel(
        diagnosis=diagnosis,
        noise=noise,
        ceiling=stats.high if diagnosis.clipping else None,
        top=_top(stats, settings) if diagnosis.scientific and not diagnosis.clipping else None,
        point_sources=point_sources,
        prior=prior,
        order=order,
        steps=steps,
        bandwidth=bandwidth._replace(tikhonov=bandwidth.tikhonov * smoothing),
        slope=slope * smoothing,
        knee=(_LATE_KNEE if point_sources or diagnosis.highlights else _KNEE) * slope / bandwidth.tikhonov,
        admm_steps=_admm_steps(size, diagnosis, point_sources),
        smoothing=smoothing,
    )


def _admm_steps(size: tuple[int, ...], diagnosis: Diagnosis, point_sources: bool) -> int:
    if point_sources:
        return _SKY_STEPS
    if len(size) > 2 and math.prod(size) > _LARGE_VOLUME:
        return _LARGE_VOLUME_STEPS
    return _HIGHLIGHT_STEPS if diagnosis.highlights else _STEPS


def _top(stats: SampleStatistics, settings: DeblurSettings) -> float | None:
    dtype = stats.sampler.pixels.dtype if settings["dtype"] == "auto" else np.dtype(settings["dtype"])
    holds_the_input = dtype.kind in "iu" and UNIT_PEAKS[1] < stats.extremes[1] <= np.iinfo(dtype).max
    return stats.units.level(np.iinfo(dtype).max) if holds_the_input else None


def _measured(
    stats: SampleStatistics,
    kernel: Float64,
    diagnosis: Diagnosis,
    noise: NoiseModel,
    derivatives: Derivatives,
    periodic: bool,
) -> tuple[spectra.Bandwidth, bool, float]:
    """The bandwidth, whether stars get a layer of their own, and a factor for the prior's slope."""
    windows = spectra.sample_windows(stats.sampler, replace(stats.units, opponent=False), derivatives.shape)
    point_sources, strength = False, 1.0
    if diagnosis.sparse and kernel.ndim == 2 and min(derivatives.shape) > 1:
        skies = np.array([local_sky(each, kernel) for each in windows])
        sky_noise = float(noise.deviations(float(np.median(skies))))
        if point_sources := has_point_sources(windows - skies, kernel, sky_noise):
            # Where the sky is uneven, the stars' layer leaves errors of that size in it.
            unevenness = math.sqrt(np.mean(np.square(np.minimum(windows - skies, 0))))
            strength = max(unevenness / noise.deviation, 1)
            windows = np.minimum(windows, skies + _SKY_NOISES * sky_noise)
    if noise.photons and not point_sources and (diagnosis.sparse or kernel.ndim > 2):
        peak = (stats.high - noise.photons.root) / noise.photons.gain
        strength = min(max(peak / _BRIGHT_PHOTONS, 1) ** 0.6, _MOST_BRIGHT_SLOPE)
    gain, root = noise.photons or (0.0, 0.0)
    variance = (-gain * root if gain else noise.deviation**2) + _PSF_ERROR**2 * float(
        windows.var(dtype=float)
    )
    bandwidth = spectra.measured_bandwidth(windows, kernel, derivatives, (variance, gain), periodic)
    return bandwidth, point_sources, strength
