"""The background, as one level or as a smooth sky, and the point sources that stand on it."""

import math

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.estimation.photons import Photons

_BLOCK_WIDTHS, _LEAST_BLOCK = 2.5, 6
_BRIGHT_NOISES, _BRIGHTEST = 30.0, 24
_CORE, _LIKENESS = 0.02, 0.91
# A point has 1 and a flat patch 0. A line has about 0.4.
_POINT_LIKE, _POINT_SHARE = 0.45, 0.1


def background(blocks: Float32, photons: Photons | None, deviation: float) -> float:
    """The level of the empty parts among (blocks, rows, columns); with none, one safely below the darkest."""
    darkest, dark = np.percentile(blocks.mean(axis=(1, 2)), (2, 25))
    if photons:
        deviation = math.sqrt(photons.gain * max(dark - photons.root, 0))
    of_mean = deviation / math.sqrt(blocks[0].size)
    # In pure noise, those two lie 2.05 and 0.67 deviations below the level.
    unevenness = max(dark - darkest - 1.8 * of_mean, 0)
    level = min(darkest + 2.05 * of_mean, dark + 0.67 * of_mean) - 2 * unevenness
    # Pixels far below it belong to dark details, which are darker still when they are sharp.
    shortfall = level - 4 * deviation - np.quantile(blocks[:: math.ceil(len(blocks) / 2048)], 0.001)
    return float(level - 4 * max(shortfall, 0))


def local_sky(plane: Float32, kernel: Float64) -> Float32:
    """A smooth sky: the medians of blocks a few PSFs wide, median-filtered and interpolated."""
    from scipy import ndimage

    side = max(round(_BLOCK_WIDTHS / math.sqrt(np.square(kernel).sum())), _LEAST_BLOCK)
    padded = np.pad(plane, [(0, -length % side) for length in plane.shape], "symmetric")
    medians = np.median(padded.reshape(len(padded) // side, side, -1, side), axis=(1, 3))
    sky = ndimage.median_filter(medians, 3, mode="nearest")
    for axis, length in enumerate(plane.shape):
        places = np.clip((np.arange(length) + 0.5) / side - 0.5, 0, sky.shape[axis] - 1)
        below, share = places.astype(int), np.expand_dims(places % 1, 1 - axis).astype(np.float32)
        sky = sky.take(below, axis) * (1 - share) + sky.take(below + 1, axis, mode="clip") * share
    return np.asarray(sky, np.float32)


def has_point_sources(excess: Array, kernel: Float64, noise: float) -> bool:
    """Are some of the brightest peaks of (windows, rows, columns), less their sky, pictures of the PSF?"""
    from scipy import ndimage

    ideal = kernel.max() / np.square(kernel).sum()
    top = np.array(np.unravel_index(kernel.argmax(), kernel.shape))
    peaks = np.argwhere(
        (excess > _BRIGHT_NOISES * noise) & (excess == ndimage.maximum_filter(excess, (1, 5, 5)))
    )
    padded = np.pad(excess, [(0, 0), *((side, side) for side in kernel.shape)], "edge")
    core, found = kernel > _CORE * kernel.max(), []
    for window, *place in sorted(peaks.tolist(), key=lambda peak: -excess[*peak])[:_BRIGHTEST]:
        row, column = place + (kernel.shape - top)
        patch = padded[window, row : row + kernel.shape[0], column : column + kernel.shape[1]]
        is_narrow = excess[window, *place] / max((patch * kernel).sum(), noise) - 1 > _POINT_LIKE * (
            ideal - 1
        )
        likeness = patch[core] @ kernel[core] / (np.linalg.norm(patch[core]) * np.linalg.norm(kernel[core]))
        found.append(is_narrow and likeness > _LIKENESS)
    return bool(ideal > 1.2 and found and np.mean(found) >= _POINT_SHARE)
