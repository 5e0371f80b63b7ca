"""The background, as one level or as a smooth sky, and the point sources that stand on it."""

import math

import numpy as np

from lprestore.core.arrays import Float32, Float64, Mask
from lprestore.estimation.photons import Photons

_BRIGHT_FIELD = 2.0
_LEAST_BLOCK, _DIRECTIONS = 4, 6
# A star stands above its ring this many times as far as the ring stands out itself.
_STAR_CONTRAST = 4.0
# Shares of its height: a small disk has broader shoulders, and what is below the edge belongs to the sky.
_STAR_SHOULDER, _STAR_EDGE = 0.42, 0.25


def background(blocks: Float32, photons: Photons | None, deviation: float) -> float:
    """The level of the empty parts among (blocks, rows, columns); with none, one safely below the darkest."""
    means = blocks.mean(axis=(1, 2))
    darkest, dark, usual = np.percentile(means, (2, 25, 50))
    if usual - means.min() > _BRIGHT_FIELD * (means.max() - usual):
        return -math.inf  # the objects are darker than the field, and darker still when they are sharp
    if photons:
        deviation = math.sqrt(photons.gain * max(dark - photons.root, 0))
    of_mean = deviation / math.sqrt(blocks[0].size)
    # In pure noise, those two lie 2.05 and 0.67 deviations below the level.
    unevenness = max(dark - darkest - 1.8 * of_mean, 0)
    level = min(darkest + 2.05 * of_mean, dark + 0.67 * of_mean) - 2 * unevenness
    # Pixels far below it belong to dark details, which are darker still when they are sharp.
    shortfall = level - 4 * deviation - np.quantile(blocks[:: math.ceil(len(blocks) / 2048)], 0.001)
    return float(level - 4 * max(shortfall, 0))


def local_sky(plane: Float32, kernel: Float64, widths: float) -> Float32:
    """A smooth sky: the medians of blocks that many PSFs wide, median-filtered and interpolated."""
    from scipy import ndimage

    side = max(round(widths / math.sqrt(np.square(kernel).sum())), _LEAST_BLOCK)
    padded = np.pad(plane, [(0, -length % side) for length in plane.shape], "symmetric")
    blocks = padded.reshape(len(padded) // side, side, -1, side).swapaxes(1, 2)
    ranked = np.sort(blocks.reshape(*blocks.shape[:2], -1))  # several times as fast as `median`
    medians = (ranked[..., side**2 // 2] + ranked[..., (side**2 - 1) // 2]) / 2
    sky = ndimage.median_filter(medians, 3, mode="nearest")
    for axis, length in (1, plane.shape[1]), (0, len(plane)):  # whole rows are the quickest to copy
        places = np.clip((np.arange(length) + 0.5) / side - 0.5, 0, sky.shape[axis] - 1)
        below, share = places.astype(int), np.expand_dims(places % 1, 1 - axis).astype(np.float32)
        sky = sky.take(below, axis) * (1 - share) + sky.take(below + 1, axis, mode="clip") * share
    return np.asarray(sky, np.float32)


def star_peaks(sharp: Float32, likely: Mask, kernel: Float64, least: Float32) -> Float32:
    """What stands above its ring at each `likely` peak that is shaped like a star, in a sharpened picture.

    A star has gathered inside a ring of 0.8 of the PSF's width, and is at `least` higher. A filament crosses
    that ring on opposite sides, or runs on from it, and a galaxy's light goes on falling beyond it.
    """
    from scipy import ndimage

    radius = max(1.6 * math.sqrt(np.count_nonzero(kernel >= kernel.max() / 2) / math.pi), 2)
    peaks = np.argwhere(likely & (sharp == ndimage.maximum_filter(sharp, 3, mode="wrap")))
    angles = np.pi * np.arange(2 * _DIRECTIONS) / _DIRECTIONS
    ring = radius * np.stack([np.sin(angles), np.cos(angles)])[..., None]
    inner, *rings = (
        ndimage.map_coordinates(sharp, peaks.T[:, None] + n * ring, order=1, mode="grid-wrap")
        for n in (0.6, 1, 2, 3)
    )
    crossing = np.minimum(rings[0][:_DIRECTIONS], rings[0][_DIRECTIONS:]).max(axis=0)
    ridges, base = np.maximum(crossing, np.min(rings, axis=0).max(axis=0)), np.median(rings[1], axis=0)
    heights = sharp[*peaks.T] - ridges
    stars = heights > np.maximum(least[*peaks.T], _STAR_CONTRAST * (ridges - base))
    stars &= np.median(inner, axis=0) - base < _STAR_SHOULDER * (sharp[*peaks.T] - base)
    offsets = np.argwhere(np.ones((2 * int(radius) + 1,) * 2)) - int(radius)
    places = tuple(((peaks[stars, None] + offsets[np.hypot(*offsets.T) < radius]) % sharp.shape).T)
    points, shares = np.zeros_like(sharp), (sharp[places] - ridges[stars]) / heights[stars]
    # The power draws each star together, and its edge keeps the sky's light out.
    np.maximum.at(points, places, 4 * heights[stars] * shares**4 * (shares > _STAR_EDGE))
    return points
