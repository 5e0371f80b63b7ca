"""Telling the points that show the PSF from those that do not."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from lprestore.psf.measured.detection import Field, Peak
from lprestore.psf.measured.stamps import dark_rim, stamp
from lprestore.psf.offset import level_and_noise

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


class Fault(Enum):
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
    fault: Fault | None


def stamp_reach(field: Field) -> tuple[int, ...]:
    """From the PSF's centre to its edge on each axis."""
    wanted = field.widths * (_STAR_REACH if field.light.ndim == 2 else np.array(_BEAD_REACH))
    return tuple(np.minimum(np.ceil(wanted), np.subtract(field.light.shape, 1) // 2).astype(int).tolist())


def core_reach(field: Field) -> tuple[int, ...]:
    """The part round a peak that must be whole, and that its place and brightness are fitted to."""
    return tuple(np.ceil(field.widths * _CORE_REACH[-field.light.ndim :]).astype(int).tolist())


def with_faults(field: Field, reach: tuple[int, ...]) -> list[Point]:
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
            Fault.CLIPPED: stamp(field.clipped, peak.pixel, core).any(),
            Fault.CUT_OFF: not stamp(field.known, peak.pixel, core).all(),
            Fault.CROWDED: (heights[near] > _CROWDING_HEIGHT * peak.height).sum() > 1,
            Fault.FAINT: peak.height - level < _LEAST_CONTRAST * scatter,
            Fault.MISSHAPEN: not np.abs(np.log(peak.widths / field.smoothed_widths)).max()
            < np.log(_WIDTH_RATIO),
            Fault.SPARE: used >= _MOST_USED,
        }
        points.append(Point(peak, next((fault for fault, found in tests.items() if found), None)))
        used += points[-1].fault is None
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
