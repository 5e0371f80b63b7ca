"""Kernels of a few parameters, odd-sized and with a sum of 1. Sizes are in pixels, angles in degrees."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from lprestore.core.arrays import Float64

GAUSSIAN_REACH, MOFFAT_REACH, AIRY_REACH = 4, 6, 8
"""Where each is cut off, in its own size."""

_SAMPLES_A_PIXEL = 64
_FIRST_ZERO_OF_J1 = 3.8317059702075125
_POINTS_A_SIZE, _MOST_POINTS_A_PIXEL = 24, 15


def gaussian(*sigmas: float) -> Float64:
    """With one sigma, round and 2-D; or else with a sigma for each axis, in the array's order."""
    profiles = []
    for sigma in sigmas * 2 if len(sigmas) == 1 else sigmas:
        radius = int(GAUSSIAN_REACH * sigma + 0.5)
        profiles.append(np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2))
    return _normalised(reduce(np.multiply.outer, profiles))


def moffat(fwhm: float, beta: float = 3.0) -> Float64:
    """A star seen through the air (Moffat 1969). A lower `beta` has wider wings.

    It is sampled at the pixels' centres, as it is when `fwhm` is fitted to a picture.
    """
    steps = np.arange(-math.ceil(MOFFAT_REACH * fwhm), math.ceil(MOFFAT_REACH * fwhm) + 1) / fwhm
    return _normalised((1 + 4 * (2 ** (1 / beta) - 1) * (steps[:, None] ** 2 + steps**2)) ** -beta)


def airy(radius: float) -> Float64:
    """A round aperture's diffraction pattern with its first dark ring at `radius`, as pixels collect it."""
    from scipy.special import j1

    def pattern(distances: Float64) -> Float64:
        v = np.maximum(distances * _FIRST_ZERO_OF_J1 / radius, 1e-9)
        return np.asarray((j1(v) / v) ** 2)

    points = min(math.ceil(_POINTS_A_SIZE / radius), _MOST_POINTS_A_PIXEL)
    return _over_pixels(pattern, math.ceil(AIRY_REACH * radius), points)


def disk(radius: float) -> Float64:
    """Each entry is the area of its pixel that the disk covers."""
    reach = math.ceil(radius - 0.5)
    edges = np.clip(np.arange(-reach - 0.5, reach + 1), -radius, radius)
    x, y = np.abs(edges), np.abs(edges)[:, None]

    def under_arc(end: Float64) -> Float64:
        return (end * np.sqrt(radius * radius - end * end) + radius * radius * np.arcsin(end / radius)) / 2

    # The disk's area between the centre and each pixel corner: a rectangle until the arc cuts in.
    straight = np.minimum(x, np.minimum(np.sqrt(radius * radius - y * y), radius))
    corners = (straight * y + under_arc(x) - under_arc(straight)) * np.outer(np.sign(edges), np.sign(edges))
    areas = np.diff(np.diff(corners, axis=0), axis=1)
    return _normalised(np.where(areas > 1e-9 * areas.max(), areas, 0.0))


def motion(length: float, angle: float) -> Float64:
    """A line one pixel wide. Along an axis, an odd whole length gives that many equal entries."""
    count = math.ceil(length) * _SAMPLES_A_PIXEL
    along = ((np.arange(count) + 0.5) / count - 0.5) * length
    turn = math.radians(angle % 180)
    rows, columns = -along * round(math.sin(turn), 12), along * round(math.cos(turn), 12)
    steep = abs(rows[0]) > abs(columns[0])
    major, minor = (rows, columns) if steep else (columns, rows)
    # Each moment lights one pixel along the line, and is shared between two across it.
    steps, below = np.rint(major).astype(int), np.floor(minor).astype(int)
    reach = math.ceil(abs(minor[0]))
    kernel = np.zeros((2 * reach + 2, 2 * abs(steps[0]) + 1))
    np.add.at(kernel, (below + reach, steps + abs(steps[0])), 1 - (minor - below))
    np.add.at(kernel, (below + reach + 1, steps + abs(steps[0])), minor - below)
    return _normalised(kernel[:-1].T if steep else kernel[:-1])


def _over_pixels(profile: Callable[[Float64], Float64], reach: int, points: int) -> Float64:
    """A function of the distance from the centre, averaged over `points` x `points` in each pixel."""
    places = np.arange(-reach, reach + 1) + ((np.arange(points) + 0.5) / points - 0.5)[:, None]
    return _normalised(np.sum([profile(np.hypot(y[:, None], x)) for y in places for x in places], axis=0))


def _normalised(kernel: Float64) -> Float64:
    return kernel / float(kernel.sum())
