"""Finding the points of light in a field, and telling those that show the PSF from those that do not."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.intensity import USUAL_WHITES
from lprestore.psf.geometry import FWHM_A_SIGMA, line_through, width_at_half
from lprestore.psf.preparation import level_and_noise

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
# All of these are in FWHMs. A widefield PSF's cone needs more room than a star's wings.
_STAR_REACH, _BEAD_REACH = 4.5, (4.5, 7.0, 7.0)
_CORE_REACH = (1.0, 1.5, 1.5)
_CROWDING_DISTANCE = 2.5

_CROWDING_HEIGHT = 0.15
# Beside a bright point, peaks below these shares of it are its own: rings, and lobes along the axis.
_RING_HEIGHT, _LOBE_HEIGHT = 0.1, 0.5
_WIDTH_RATIO = 1.25
_LEAST_CONTRAST = 8
_MOST_USED = 100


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
    bands = np.split(light, rows[1:-1], axis=-2)
    medians = [[np.median(part) for part in np.split(band, columns[1:-1], axis=-1)] for band in bands]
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
    least_members = 0.6 * alike.sum(axis=1).max(initial=0)
    groups = [np.median(widths[group], axis=0) for group in alike if group.sum() >= least_members]
    return np.asarray(min(groups, key=np.prod))


class Rejection(Enum):
    CLIPPED = "clipped", "expose for less long"
    CUT_OFF = "cut off by the edge or by missing data", "record more room round them, above and below too"
    CROWDED = "crowded", "use a sparser field"
    MISSHAPEN = "unlike the rest in shape", "use a field of points that are smaller than the blur"
    FAINT = "too faint for their surroundings", "use brighter points on an even background"
    SPARE = "not needed", ""

    def __init__(self, description: str, remedy: str) -> None:
        self.description, self.remedy = description, remedy


@dataclass(frozen=True)
class Point:
    peak: Peak
    rejection: Rejection | None


def stamp_reach(field: Field) -> tuple[int, ...]:
    """From the PSF's centre to its edge on each axis."""
    wanted = field.widths * (_STAR_REACH if field.light.ndim == 2 else np.array(_BEAD_REACH))
    return tuple(np.minimum(np.ceil(wanted), np.subtract(field.light.shape, 1) // 2).astype(int).tolist())


def core_reach(field: Field) -> tuple[int, ...]:
    """The part round a peak that must be whole, and that its place and brightness are fitted to."""
    return tuple(np.ceil(field.widths * _CORE_REACH[-field.light.ndim :]).astype(int).tolist())


def with_rejections(field: Field, reach: tuple[int, ...]) -> list[Point]:
    """The field's separate points, each with the first reason not to use it."""
    peaks = _separate(field)
    places = np.array([peak.pixel for peak in peaks]) / field.widths
    heights = np.array([peak.height for peak in peaks])
    core, rim = core_reach(field), dark_rim(reach)
    points, used = [], 0
    for peak, place in zip(peaks, places, strict=True):
        near = np.linalg.norm(places - place, axis=1) < _CROWDING_DISTANCE
        around = stamp(field.smoothed, peak.pixel, reach)[rim & stamp(field.known, peak.pixel, reach)]
        level, scatter = level_and_noise(around) if around.size else (0.0, 0.0)
        tests = {
            Rejection.CLIPPED: stamp(field.clipped, peak.pixel, core).any(),
            Rejection.CUT_OFF: not stamp(field.known, peak.pixel, core).all(),
            Rejection.CROWDED: (heights[near] > _CROWDING_HEIGHT * peak.height).sum() > 1,
            Rejection.FAINT: peak.height - level < _LEAST_CONTRAST * scatter,
            Rejection.MISSHAPEN: not np.abs(np.log(peak.widths / field.smoothed_widths)).max()
            < np.log(_WIDTH_RATIO),
            Rejection.SPARE: used >= _MOST_USED,
        }
        points.append(Point(peak, next((rejection for rejection, found in tests.items() if found), None)))
        used += points[-1].rejection is None
    return points


def _separate(field: Field) -> list[Peak]:
    """Without the peaks that belong to the pattern of a brighter point, or tie with it."""
    places = np.array([peak.pixel for peak in field.points]) / field.widths
    heights = np.array([peak.height for peak in field.points])
    kept = np.ones(len(heights), bool)
    for index, (place, height) in enumerate(zip(places, heights, strict=True)):
        if kept[index]:
            offsets, shares = np.abs(places[index + 1 :] - place), heights[index + 1 :] / height
            across, along = np.hypot(*offsets[:, -2:].T), offsets[:, :-2].sum(axis=1)
            is_ring = (across < _STAR_REACH + along) & (shares < _RING_HEIGHT / np.maximum(across / 2, 1))
            is_lobe = (across < 1) & ((shares < _LOBE_HEIGHT) | (along < 1))
            kept[index + 1 :] &= ~(is_ring | is_lobe)
    return [peak for peak, keep in zip(field.points, kept, strict=True) if keep]


def overlap(
    pixel: tuple[int, ...], reach: tuple[int, ...], shape: tuple[int, ...]
) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The part of a stamp that lies in the field: its index in the field, and in the stamp."""
    corner = np.subtract(pixel, reach)
    starts, stops = np.maximum(corner, 0), np.minimum(np.add(pixel, reach) + 1, shape)
    return tuple(map(slice, starts, stops)), tuple(map(slice, starts - corner, stops - corner))


def stamp(field: Array, pixel: tuple[int, ...], reach: tuple[int, ...]) -> Array:
    """A copy of the box, or stamp, round a pixel, with zeros beyond the field."""
    box = np.zeros([2 * each + 1 for each in reach], field.dtype)
    source, target = overlap(pixel, reach, field.shape)
    box[target] = field[source]
    return box


def dark_rim(reach: tuple[int, ...]) -> Mask:
    """Where a stamp shows the background: its outer pixels, in the planes that are in focus."""
    *depth, rows, columns = np.meshgrid(*(np.arange(-each, each + 1) for each in reach), indexing="ij")
    outer: Mask = (np.abs(rows) >= max(reach[-2] - 1, 1)) | (np.abs(columns) >= max(reach[-1] - 1, 1))
    return outer & (np.abs(depth[0]) <= 1) if depth else outer
