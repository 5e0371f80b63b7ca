"""Choosing every "auto" setting from the picture and its PSF."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.errors import InputError
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.deconvolution.choosing.diagnosis import diagnose, has_unlike_channels
from lprestore.deconvolution.choosing.model import choose_model
from lprestore.deconvolution.choosing.weights import choose_weights, implied_noise
from lprestore.deconvolution.constrained.model import ConstrainedModel, HeldOut
from lprestore.estimation.holes import has_zero_fill
from lprestore.estimation.statistics import USUAL_BLOCKS, SampleStatistics
from lprestore.estimation.units import Units
from lprestore.estimation.windows import NOTHING_OBSERVED, Sampler
from lprestore.settings.deblur import DeblurSettings

_HUE_WEIGHT = 2.0


@dataclass(frozen=True)
class Parameters:
    """The settings chosen for a whole picture, and so for its tiles. All but `units` is on a 0..1 scale."""

    units: Units
    noise: float
    contrast: float
    lam: float
    eta_start: float
    eta_end: float
    noise_ratio: float
    clipped_share: float
    """The share of the pixels that have a channel at the picture's highest value."""
    zero_fill: bool
    """Exact zeros are a fill, and no data."""
    model: ConstrainedModel | None = None
    """For the constrained solver. Without one, the picture takes the fast path."""
    channels: tuple["Parameters", ...] = ()
    """Where the channels are restored apart, as dyes and filters are: a set of parameters for each."""

    @property
    def held_out(self) -> HeldOut | None:
        return self.model.held_out if self.model else None

    @property
    def implied_noise(self) -> float:
        return implied_noise(self.noise_ratio, self.contrast)

    @property
    def gain(self) -> float | None:
        """The picture's units for each photon."""
        photons = self.model.noise.photons if self.model else None
        return photons.gain * self.units.scale if photons else None

    @property
    def background(self) -> float | None:
        """The background in the picture's units. A photograph has none."""
        if self.model and self.model.diagnosis.scientific:
            return self.units.pixel_value(self.model.noise.background)
        return None

    def channel_weights(self, channels: int) -> tuple[float, ...]:
        if self.units.opponent:
            return self.lam, _HUE_WEIGHT * self.lam, _HUE_WEIGHT * self.lam
        return (self.lam,) * channels


def choose_parameters(
    pixels: Array,
    kernel: Float64,
    settings: DeblurSettings,
    value_range: tuple[float, float] | None = None,
    valid: Mask | None = None,
    spacing: Sequence[float] | None = None,
    watch: Watch = UNWATCHED,
) -> Parameters:
    """Choose for `pixels`, (..., rows, columns, channels). Given its range, only a sample is read.

    `valid` has the shape of `pixels`. `spacing` is a pixel's size on each axis.
    """
    papers_model = settings["differences"] == "first"
    sampler = Sampler(pixels, valid, not papers_model and kernel.size > 1 and has_zero_fill(pixels, valid))
    extremes = value_range if value_range and not sampler.zero_fill else sampler.observed_range()
    if extremes is None:
        raise InputError(NOTHING_OBSERVED)
    return _parameters(sampler, kernel, settings, extremes, spacing, watch)


def units_for(pixels: Array, settings: DeblurSettings, low: float, high: float) -> Units:
    scale = scale_for(pixels.dtype, low, high) if settings["scale"] == "auto" else settings["scale"]
    opponent = settings["colour"] == "joint" and pixels.shape[-1] == 3
    # Taking the lowest value off keeps float32's digits for the detail, but sRGB needs its true zero.
    linear = settings["linear"] is True
    return Units(0.0 if linear else low, scale, opponent, linear)


def _parameters(
    sampler: Sampler,
    kernel: Float64,
    settings: DeblurSettings,
    extremes: tuple[float, float],
    spacing: Sequence[float] | None,
    watch: Watch,
) -> Parameters:
    units = units_for(sampler.pixels, settings, *extremes)
    stats = SampleStatistics(sampler, units, extremes, USUAL_BLOCKS)
    diagnosis = diagnose(stats, kernel, settings)
    count = sampler.pixels.shape[-1]
    papers_model = settings["differences"] == "first"
    if count > 1 and (diagnosis.scientific or (not papers_model and has_unlike_channels(stats))):
        shared = settings | {"scale": units.scale}
        parts = [sampler.channel(index) for index in range(count)]
        watches = (watch.part(index / count, (index + 1) / count) for index in range(count))
        channels = tuple(
            _parameters(each, kernel, shared, each.observed_range() or extremes, spacing, its_watch)
            for each, its_watch in zip(parts, watches, strict=True)
        )
        noise, lam = fmean(each.noise for each in channels), fmean(each.lam for each in channels)
        return replace(channels[0], units=units, noise=noise, lam=lam, model=None, channels=channels)
    model = None
    if diagnosis.reason:
        model = choose_model(stats, kernel, settings, diagnosis, spacing)
        units, noise = model.units, model.noise.stored_deviation
        if diagnosis.scientific:
            from lprestore.deconvolution.choosing.validation import cross_validate

            model = cross_validate(sampler, kernel, settings, model, watch.progress or (lambda _: None))
    elif (given := settings["noise"]) == "auto":
        noise = stats.noise(kernel, robust=settings["robust"] is True)
    else:
        noise = given
    weights = choose_weights(kernel, settings, noise, model.noise.contrast if model else stats.contrast)
    if model and settings["lam"] == "auto":
        weights = weights._replace(lam=weights.lam * model.smoothing)
    clipped_share = float((stats.sample == extremes[1]).any(axis=-1).mean()) if stats.span else 0.0
    return Parameters(units, noise, stats.contrast, *weights, clipped_share, sampler.zero_fill, model)
