"""Does a picture break the fast path's model, which is white noise on values of any sign?

Blocks are small (blocks, rows, columns) from all over the picture.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.errors import SettingError
from lprestore.estimation.cosine_blocks import quantiles
from lprestore.estimation.outliers import clipped_pixels
from lprestore.estimation.photons import shows_photons
from lprestore.estimation.statistics import SampleStatistics
from lprestore.priors.base import prior_named
from lprestore.settings.deblur import DeblurSettings

_STEEP_SHARE, _STEEP_NOISES = 0.08, 8.0
_HOT_SHARE, _HOT_NOISES = 0.1, 10.0
_SPARSE_SHARE, _SPARSE_NOISES = 0.05, 50.0
# Clipping or hot pixels must show in this share of the blocks. With --robust, one of many more is enough.
_LEAST_BLOCK_SHARE, _CLOSE_LOOK = 0.003, 512
# Below this, the PSF's error does more harm than the noise, whatever its kind.
_FAINT_NOISE = 0.0025
_UNLIKE_CONTRAST = 6.0


@dataclass(frozen=True)
class Diagnosis:
    reason: str
    """Why the picture takes the constrained solver, in the user's words; empty if it does not."""
    noise_model: str
    sparse: bool
    clipping: bool
    outliers: bool
    scientific: bool
    """It is no ordinary photograph, so its background and its spectrum are measured."""
    highlights: bool
    """It is a photograph whose light has a great range: clipped, or fitted as linear light."""

    @property
    def photons(self) -> bool:
        return self.noise_model == "poisson"


def diagnose(stats: SampleStatistics, kernel: Float64, settings: DeblurSettings) -> Diagnosis:
    """Find what the fast path cannot model. With the papers' differences, only a setting leaves that path."""
    unasked = settings["differences"] != "first" and bool(stats.blocks.size) and stats.span > 0
    unencoded, volume = unasked and settings["linear"] is not True, stats.sampler.pixels.ndim > 3
    model, blocks, prior = settings["noise_model"], stats.channel_blocks, settings["prior"]
    if model == "gaussian" and settings["gain"] != "auto":
        raise SettingError("gain belongs to Poisson noise, and the noise model is gaussian; drop either")
    photons = model == "poisson" or settings["gain"] != "auto"
    sparse = unencoded and _is_sparse(blocks.mean(axis=(0, 2, 3)), stats.high, stats.white_noise)
    noisy = sparse or volume or stats.white_noise > _FAINT_NOISE * stats.contrast
    if model == "auto" and unencoded and noisy and settings["noise"] == "auto":
        photons = photons or any(shows_photons(each, sparse or volume) for each in stats.channel_cosines)
    clipping = outliers = False
    if settings["robust"] is True or (settings["robust"] == "auto" and unasked and kernel.size > 1):
        clipping, outliers = _clipping_and_outliers(stats, kernel, settings["robust"] is True)
        # A star that is sharper than the PSF says is no outlier.
        outliers &= settings["robust"] is True or not (sparse or photons)
    scientific = photons or sparse or volume or settings["background"] != "auto"
    model = "poisson" if photons else "gaussian" if model == "auto" else model
    reasons = {
        "a volume": volume,
        "photon noise" if photons else f"{model} noise": model != "gaussian",
        "bright points on a dark background": sparse,
        "clipped highlights": clipping,
        "hot pixels": outliers,
        "noise in linear light": stats.units.linear
        and settings["robust"] is True
        and not (clipping or outliers),
        "a background": settings["background"] != "auto",
        f"the {prior} prior": prior != "auto" and prior_named(prior).DERIVATIVE_ORDER == 2,
    }
    reason = ", ".join(words for words, holds in reasons.items() if holds)
    highlights = (clipping or stats.units.linear) and not scientific
    return Diagnosis(reason, model, sparse, clipping, outliers, scientific, highlights)


def has_unlike_channels(stats: SampleStatistics) -> bool:
    """Is one channel so much stronger that, as brightness and hue, its errors would drown another?"""
    if stats.units.linear:  # a photograph
        return False
    deviations = stats.channel_blocks.std(axis=(1, 2, 3)) if stats.channel_blocks.size else np.zeros(1)
    return bool(deviations.max() > _UNLIKE_CONTRAST * deviations.min())


def _clipping_and_outliers(stats: SampleStatistics, kernel: Float64, asked: bool) -> tuple[bool, bool]:
    """Are highlights clipped, and are there hot pixels?"""
    noise = stats.white_noise
    if asked:
        stats = SampleStatistics(stats.sampler, stats.units, stats.extremes, _CLOSE_LOOK)
    blocks = stats.channel_blocks.reshape(-1, *stats.channel_blocks.shape[2:])
    if not blocks.size or min(blocks.shape[1:]) < 3:
        return False, False
    least = 1 if asked else max(_LEAST_BLOCK_SHARE * len(blocks), 3)
    hot = _hot_pixels(blocks, stats.span, noise) if asked or _spreads_light(kernel) else 0
    # Some hot pixels come in pairs.
    clipping = _clipped_edges(blocks, stats.high, stats.span, noise) >= least + hot // 10
    # And a saturated light's streak has a few specks.
    return clipping, hot >= least + clipping * (len(blocks) // 2000)


def _clipped_edges(blocks: Float32, ceiling: float, span: float, noise: float) -> int:
    """How many blocks run steeply into the ceiling. Blur leads gently to a white that is merely white."""
    clipped = clipped_pixels(blocks, ceiling, noise)
    touched = clipped.any(axis=(1, 2))
    clipped, dark = (
        clipped[touched],
        blocks[touched] < ceiling - max(_STEEP_SHARE * span, _STEEP_NOISES * noise),
    )
    steep = np.zeros(len(dark), int)
    for top, low in (clipped, dark), (clipped.swapaxes(1, 2), dark.swapaxes(1, 2)):
        # Two in a row, which a hot pixel is not.
        pairs = top[:, 1:] & top[:, :-1]
        steep += (pairs[:, :-1] & low[:, 2:] | pairs[:, 1:] & low[:, :-2]).any(axis=(1, 2))
    return int(np.count_nonzero(steep))


def _hot_pixels(blocks: Float32, span: float, noise: float) -> int:
    """How many pixels lie far outside the range of their four neighbours."""
    pixels = np.moveaxis(blocks, 0, -1).copy()  # NumPy is slow on rows as short as a block's
    centre, around = (
        pixels[1:-1, 1:-1],
        (pixels[:-2, 1:-1], pixels[2:, 1:-1], pixels[1:-1, :-2], pixels[1:-1, 2:]),
    )
    high, low = reduce(np.maximum, around), reduce(np.minimum, around)
    least = np.maximum(2 * (high - low), max(_HOT_SHARE * span, _HOT_NOISES * noise))
    return int(np.count_nonzero(np.maximum(centre - high, low - centre) > least))


def _spreads_light(kernel: Float64) -> bool:
    """Does the PSF make a lone bright pixel impossible?"""
    return bool(
        kernel.size > 1 and np.sort(kernel, axis=None)[-2] > 0.5 * kernel.max() and kernel.max() < 0.3
    )


def _is_sparse(means: Array, peak: float, noise: float) -> bool:
    """Are there only bright things on a dark background, as stars are? `means` are those of the blocks."""
    dark, usual = quantiles(means, 0.02, 0.8)
    return bool(usual - dark < _SPARSE_SHARE * (peak - dark) and peak - dark > _SPARSE_NOISES * noise)
