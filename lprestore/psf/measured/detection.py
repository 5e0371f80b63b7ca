"""Finding the points of light in a field, and how wide they usually are."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.intensity import USUAL_WHITES
from lprestore.psf.offset import level_and_noise
from lprestore.psf.widths import FWHM_A_SIGMA, line_through, width_at_half

_LEAST_SMOOTHING = 0.8
_SMOOTHING_A_WIDTH = 0.2
_BACKGROUND_BLOCK, _BLOCK_WIDTHS = 32, 8
_DETECTION_DEVIATIONS = 7
# Without noise, rounding ripples would count as points.
_FAINTEST_SHARE = 1e-3
_MOST_PEAKS, _PEAKS_FOR_WIDTH = 2000, 40
# The four neighbours of a hot pixel hold less than this share of its light. Those of no sampled PSF do.
_HOT_NEIGHBOURS = 0.08
_ALIKE = 0.12
_NOISE_SAMPLE = 1 << 20


@dataclass(frozen=True)
class Peak:
    pixel: tuple[int, ...]
    height: float
    """Above the background. It and the widths are those of the smoothed field."""
    widths: Float64


@dataclass(frozen=True)
class Field:
    light: Float32
    """Less its median, and 0 where it is not known."""
    smoothed: Float32
    """Less the local background."""
    known: Mask
    clipped: Mask
    points: list[Peak]
    """The brightest first."""
    smoothed_widths: Float64
    """Those that most of the bright points share."""
    widths: Float64
    """The same, less the smoothing."""


def detect(pixels: Array, known: Mask, white: float | None) -> Field:
    """Peaks of the smoothed field. Where they turn out wide, it is smoothed more and searched again."""
    clipped, widths = _clipped(pixels, known, white), np.ones(pixels.ndim)
    median = np.median(pixels[known][:: max(pixels.size // _NOISE_SAMPLE, 1)])
    light = np.where(known, pixels - np.float64(median), 0).astype(np.float32)
    for _ in range(2):
        sigmas = np.maximum(_SMOOTHING_A_WIDTH * widths, _LEAST_SMOOTHING)
        flat = _above_background(light, known, max(_BACKGROUND_BLOCK, round(_BLOCK_WIDTHS * widths[-1])))
        smoothed = ndimage.gaussian_filter(flat, sigmas, mode="nearest")
        peaks = _peaks(flat, smoothed, known, sigmas)
        usual = _usual_widths([peak for peak in peaks if not clipped[peak.pixel]] or peaks, pixels.shape)
        widths = np.sqrt(np.maximum(usual**2 - (FWHM_A_SIGMA * sigmas) ** 2, 1))
        if not peaks or (_SMOOTHING_A_WIDTH * widths < 1.25 * sigmas).all():
            break
    return Field(light, smoothed, known, clipped, peaks, usual, widths)


def _clipped(pixels: Array, known: Mask, white: float | None) -> Mask:
    """The highest value is a ceiling if the file or the type says so, or if many neighbours share it."""
    top = pixels[known].max()
    at_top: Mask = pixels == top
    limit = white or (np.iinfo(pixels.dtype).max if pixels.dtype.kind in "iu" else np.inf)
    is_ceiling = (top >= limit or top in USUAL_WHITES[1:]) and at_top.sum() > 1
    is_flat = (at_top[..., 2:] & at_top[..., 1:-1] & at_top[..., :-2]).any()
    return at_top & bool(is_ceiling or is_flat)


def _above_background(light: Float32, known: Mask, block: int) -> Float32:
    """The background is the same in every plane: medians of blocks, joined bilinearly."""
    rows, columns = (np.linspace(0, side, max(side // block, 1) + 1).astype(int) for side in light.shape[-2:])
    medians = [
        [np.median(part) for part in np.split(band, columns[1:-1], axis=-1)]
        for band in np.split(light, rows[1:-1], axis=-2)
    ]
    zoom = np.divide(light.shape[-2:], np.shape(medians))
    return np.asarray(known * (light - ndimage.zoom(medians, zoom, order=1, mode="nearest", grid_mode=True)))


def _peaks(light: Float32, smoothed: Float32, known: Mask, sigmas: Float64) -> list[Peak]:
    _, noise = level_and_noise(smoothed[known][:: max(light.size // _NOISE_SAMPLE, 1)])
    least = max(_DETECTION_DEVIATIONS * noise, _FAINTEST_SHARE * float(smoothed.max()), 0)
    tops = ndimage.maximum_filter(smoothed, 2 * np.rint(1.5 * sigmas).astype(int) + 1)
    places = np.argwhere((smoothed == tops) & (smoothed > least))
    places = places[np.argsort(-smoothed[tuple(places.T)], kind="stable")[:_MOST_PEAKS]]
    peaks = []
    for pixel in (tuple(place.tolist()) for place in places):
        if not _is_hot(light, pixel):
            widths = [width_at_half(line_through(smoothed, pixel, axis), at) for axis, at in enumerate(pixel)]
            peaks.append(Peak(pixel, float(smoothed[pixel]), np.array(widths)))
    return peaks


def _is_hot(light: Float32, pixel: tuple[int, ...]) -> bool:
    *plane, row, column = pixel
    rows, columns = row + np.array([-1, 1, 0, 0]), column + np.array([0, 0, -1, 1])
    around = light[tuple(plane)][rows.clip(0, light.shape[-2] - 1), columns.clip(0, light.shape[-1] - 1)]
    return bool(around.mean() < _HOT_NEIGHBOURS * light[pixel])


def _usual_widths(peaks: list[Peak], shape: tuple[int, ...]) -> Float64:
    """Of the narrowest large group among the bright peaks: points are alike, and all else is wider."""
    bright = [peak for peak in peaks[:_PEAKS_FOR_WIDTH] if np.isfinite(peak.widths).all()]
    if not bright:
        return np.array(shape, float)
    # The faint peaks of a stack are mostly the rings and lobes of its beads.
    least = bright[0].height * (0.2 if len(shape) == 3 else 0.01)
    widths = np.array([peak.widths for peak in bright if peak.height > least])
    alike = np.abs(np.log(widths[:, None] / widths)).max(axis=2) < _ALIKE
    groups = [
        np.median(widths[group], axis=0) for group in alike if group.sum() >= 0.6 * alike.sum(axis=1).max()
    ]
    return np.asarray(min(groups, key=np.prod))
