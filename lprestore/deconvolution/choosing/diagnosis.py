"""Does a picture break the fast path's model, which is white noise on values of any sign?

Blocks are small (blocks, rows, columns) from all over the picture.
"""

from functools import reduce

import numpy as np

from lprestore.core.arrays import Float32, Float64
from lprestore.core.errors import SettingError
from lprestore.deconvolution.constrained.model import Diagnosis
from lprestore.estimation.cosine_blocks import quantiles
from lprestore.estimation.outliers import clipped_pixels
from lprestore.estimation.photons import VarianceLine, shows_photons
from lprestore.estimation.statistics import SampleStatistics
from lprestore.priors.base import prior_named
from lprestore.settings.deblur import DeblurSettings

_STEEP_SHARE, _STEEP_NOISES = 0.08, 8.0
_HOT_SHARE, _HOT_NOISES = 0.1, 10.0
_SPARSE_SHARE, _SPARSE_NOISES, _PILE_RATIO = 0.05, 50.0, 3
# Clipping or hot pixels must show in this share of the blocks. With --robust, one of many more is enough.
_LEAST_BLOCK_SHARE, _CLOSE_LOOK = 0.003, 512
# Below this, the PSF's error does more harm than the noise, whatever its kind.
_FAINT_NOISE = 0.0025
_UNLIKE_CONTRAST, _STRETCHED_SHARE, _RAW_PEAK = 6.0, 0.2, 1 << 14


def diagnose(stats: SampleStatistics, kernel: Float64, settings: DeblurSettings) -> Diagnosis:
    """Find what the fast path cannot model. With the papers' differences, only a setting leaves that path."""
    unasked = settings["differences"] != "first" and bool(stats.blocks.size) and stats.span > 0
    unencoded, volume = unasked and settings["linear"] is not True, stats.sampler.pixels.ndim > 3
    model, prior = settings["noise_model"], settings["prior"]
    if model == "gaussian" and settings["gain"] != "auto":
        raise SettingError("gain belongs to Poisson noise, and the noise model is gaussian; drop either")
    photons = model == "poisson" or settings["gain"] != "auto"
    sparse = unencoded and _is_sparse(stats)
    noisy = sparse or volume or stats.white_noise > _FAINT_NOISE * stats.contrast
    pixels = stats.sampler.pixels
    # A detector's raw counts leave the top bits empty, which a developed picture does not.
    is_raw = pixels.shape[-1] == 1 and pixels.dtype == np.uint16 and stats.extremes[1] < _RAW_PEAK
    likely = sparse or volume or is_raw
    stretched = unencoded and noisy and not photons and _is_stretched(stats)
    if model == "auto" and unencoded and noisy and settings["noise"] == "auto":
        photons = photons or any(shows_photons(each, likely) for each in stats.channel_cosines)
    scientific = photons or sparse or stretched or volume or settings["background"] != "auto"
    clipping = outliers = False
    if settings["robust"] is True or (settings["robust"] == "auto" and unasked and kernel.size > 1):
        clipping, outliers = _clipping_and_outliers(stats, kernel, settings["robust"] is True)
        # A star that is sharper than the PSF says is no outlier.
        outliers &= settings["robust"] is True or not (sparse or stretched or photons)
        if scientific:  # a detector saturates at one value; a pile that noise has spread is a bright field
            counts = np.unique(stats.channel_blocks, return_counts=True)[1]
            piles_up = counts[-1:].sum() > _PILE_RATIO * (counts[-2:-1].sum() + 1)
            clipping = bool((clipping or photons) and piles_up)
    model = "poisson" if photons else "gaussian" if model == "auto" else model
    is_robust_in_light = stats.units.linear and settings["robust"] is True
    reasons = {
        "a volume": volume,
        "photon noise" if photons else f"{model} noise": model != "gaussian",
        "bright points on a dark background": sparse,
        "a stretched sky": stretched,
        "clipped highlights": clipping,
        "hot pixels": outliers,
        "noise in linear light": is_robust_in_light and not (clipping or outliers),
        "a background": settings["background"] != "auto",
        f"the {prior} prior": prior != "auto" and prior_named(prior).DERIVATIVE_ORDER == 2,
    }
    reason = ", ".join(words for words, holds in reasons.items() if holds)
    highlights = (clipping or stats.units.linear) and not scientific
    is_undecided = settings["robust"] == "auto" and not (outliers or stretched)
    lone = scientific and is_undecided and _spreads_light(kernel)
    return Diagnosis(reason, model, sparse, stretched, clipping, outliers, lone, scientific, highlights)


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
    clipped = clipped[touched]
    dark = blocks[touched] < ceiling - max(_STEEP_SHARE * span, _STEEP_NOISES * noise)
    steep = np.zeros(len(dark), int)
    for top, low in (clipped, dark), (clipped.swapaxes(1, 2), dark.swapaxes(1, 2)):
        # Two in a row, which a hot pixel is not.
        pairs = top[:, 1:] & top[:, :-1]
        steep += (pairs[:, :-1] & low[:, 2:] | pairs[:, 1:] & low[:, :-2]).any(axis=(1, 2))
    return int(np.count_nonzero(steep))


def _hot_pixels(blocks: Float32, span: float, noise: float) -> int:
    """How many pixels lie far outside the range of their four neighbours."""
    pixels = np.moveaxis(blocks, 0, -1).copy()  # NumPy is slow on rows as short as a block's
    centre = pixels[1:-1, 1:-1]
    around = pixels[:-2, 1:-1], pixels[2:, 1:-1], pixels[1:-1, :-2], pixels[1:-1, 2:]
    high, low = reduce(np.maximum, around), reduce(np.minimum, around)
    least = np.maximum(2 * (high - low), max(_HOT_SHARE * span, _HOT_NOISES * noise))
    return int(np.count_nonzero(np.maximum(centre - high, low - centre) > least))


def _spreads_light(kernel: Float64) -> bool:
    """Does the PSF make a lone bright pixel impossible?"""
    peak = kernel.max()
    return bool(kernel.size > 1 and np.sort(kernel, axis=None)[-2] > 0.5 * peak and peak < 0.3)


def _is_sparse(stats: SampleStatistics) -> bool:
    """Are there only bright things on a dark background, as stars, galaxies and beads are?"""
    dark, middle, usual = quantiles(stats.channel_blocks.mean(axis=(0, 2, 3)), 0.02, 0.5, 0.8)
    height, noise = stats.high - dark, stats.white_noise
    # However faint they are, half of a single channel may be an even sky, whose noise no black has clipped.
    most_noise = min((dark - stats.low) / 2, height / 10)
    has_sky = len(stats.channel_blocks) == 1 and middle - dark < noise < most_noise
    return bool(has_sky or (usual - dark < _SPARSE_SHARE * height and height > _SPARSE_NOISES * noise))


def _is_stretched(stats: SampleStatistics) -> bool:
    """Is it mostly sky, with less noise in its bright parts? Only a tone curve gives that."""
    dark, middle = quantiles(stats.channel_blocks.mean(axis=(0, 2, 3)), 0.02, 0.5)
    is_dark = middle - dark < _STRETCHED_SHARE * (stats.high - dark)
    is_sky = is_dark and dark - stats.low > 2 * stats.white_noise
    return bool(is_sky and stats.sampler.pixels.itemsize > 1 and VarianceLine(stats.cosines).falls())
