"""Finding the pixels that no blur explains: hot or dead ones, and clipped highlights."""

from collections.abc import Callable

import numpy as np

from lprestore.core.arrays import Array, Float32, Mask
from lprestore.datafits.masked import neighbour_ranks

# A hot pixel lies beyond its neighbours by this many times their usual spread, and by their spread here.
_OVER_USUAL_SPREAD = 2.5
_LEAST_SHARE_OF_RANGE = 0.02
_LONE_SPREADS, _LONE_NOISES = 5.0, 10.0
# Compression and sharpening leave clipped areas a little under the ceiling.
_CLIP_MARGIN = 0.02
_LEAST_CLIPPED, _PILE_RATIO, _TIED_SHARE = 4, 3, 0.1


def without_hot_pixels(planes: Float32) -> Float32:
    """Replace each pixel of (..., rows, columns) that is far from its neighbours by their median.

    One neighbour may be as bad, so that pairs are found too.
    """
    if not planes.size:
        return planes
    low, middle, high = neighbour_ranks(planes)
    spread = high - low
    least = max(_OVER_USUAL_SPREAD * np.median(spread), _LEAST_SHARE_OF_RANGE * np.ptp(middle))
    return np.where(np.maximum(planes - high, low - planes) > np.maximum(spread, least), middle, planes)


def lone_pixels(planes: Float32, deviations: Callable[[Array], Float32]) -> Mask:
    """The hot or dead pixels that their neighbours follow so little that even a sharp star would not do."""
    low, _, high = neighbour_ranks(planes)
    least = np.maximum(_LONE_SPREADS * (high - low), _LONE_NOISES * deviations(high))
    return np.asarray(np.maximum(planes - high, low - planes) > least)


def clipped_pixels(plane: Float32, ceiling: float, noise: float) -> Mask:
    """The pixels at the ceiling, if they pile up there. Noise added after the clipping spreads the pile."""
    if ceiling <= 0:
        return np.zeros(plane.shape, bool)
    if (ties := np.count_nonzero(plane >= ceiling * (1 - 1e-5))) >= _LEAST_CLIPPED:
        near: Mask = plane >= ceiling - max(4 * noise, ceiling * _CLIP_MARGIN)
        # Whole numbers tie at their highest value by chance too, but then few of those near it do.
        return near if ties >= _TIED_SHARE * np.count_nonzero(near) else np.zeros_like(near)
    margin = max(7 * noise, ceiling * _CLIP_MARGIN)
    top = plane >= ceiling - margin
    below = np.count_nonzero(plane >= ceiling - 2 * margin) - np.count_nonzero(top)
    piles_up = np.count_nonzero(top) > max(_PILE_RATIO * int(below), _LEAST_CLIPPED)
    return top if piles_up else np.zeros_like(top)


def unclipped(windows: Array, peak: float) -> Array:
    """Keep those of (windows, rows, columns, channels) with no two adjacent pixels near the peak."""
    bright = windows >= peak - 0.1 * abs(peak)
    return np.compress(~(bright[:, :, 1:] & bright[:, :, :-1]).any(axis=(1, 2, 3)), windows, axis=0)
