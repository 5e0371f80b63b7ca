"""Keeping an estimated kernel plausible: pruned, centred, and summing to one."""

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32, Float64

_OUTLYING = 0.02
_TAIL = 0.003
_CHANCE_LEVEL = 6.0
# Room round a kernel to grow into. A small square is searched whole.
_LEAST_MARGIN, _MARGIN_SHARE, _WHOLE_SIDE = 3, 0.2, 19
_SHARP_PEAK, _SHARP_DEVIATION = 0.2, 0.75


def pruned(kernel: Float32, faint: float) -> Float32:
    """Without entries below this share of the peak, and without islands of less than twice it in weight."""
    kernel = np.where(kernel > faint * kernel.max(), kernel, 0)
    islands, _ = ndimage.label(kernel > 0, np.ones((3, 3)))
    weights = np.bincount(islands.ravel(), kernel.ravel())
    kernel = np.where(weights[islands] >= min(2 * faint * kernel.sum(), weights.max()), kernel, 0)
    return kernel / float(kernel.sum())


def spans(kernel: Array, tail: float) -> Array:
    """The first and last row, and the first and last column, less this share of the weight at each end."""
    return np.array([np.searchsorted(np.cumsum(kernel.sum(axis)), [tail, 1 - tail]) for axis in (1, 0)])


def rescaled(kernel: Array, zoom: float, most_side: int) -> Float32:
    """In the middle of a rectangle that has room for it to grow, and odd sides of at most `most_side`."""
    first, last = spans(kernel, _TAIL).T
    extents = (last - first + 2) * zoom
    margin = most_side if most_side <= _WHOLE_SIDE else max(_LEAST_MARGIN, _MARGIN_SHARE * extents.max())
    sides = [min(int(extent + 2 * margin) | 1, most_side) for extent in extents]
    if zoom < 1:
        kernel = ndimage.gaussian_filter(kernel, 0.4 / zoom, mode="constant")
    axes = [
        middle + (np.arange(side) - side // 2) / zoom
        for middle, side in zip((first + last) // 2, sides, strict=True)
    ]
    moved = ndimage.map_coordinates(kernel, np.meshgrid(*axes, indexing="ij"), order=1, mode="grid-constant")
    if not moved.any():  # all its weight lay in far corners
        moved[sides[0] // 2, sides[1] // 2] = 1
    return np.asarray(moved / moved.sum(), np.float32)


def on_a_pixel(kernel: Float32) -> Float32:
    """Moved by half a pixel at most, so that `centred` leaves the picture no fraction of one to move by."""
    centre = np.array(ndimage.center_of_mass(kernel))
    moved = np.maximum(ndimage.shift(kernel, np.rint(centre) - centre, mode="grid-constant"), 0)
    return np.asarray(moved / moved.sum(), np.float32)


def centred(kernel: Array, most_side: int | None) -> Float64:
    """In the least odd square with the centre of mass at its origin, so that the picture stays put.

    Where that square would be wider than `most_side`, faint outliers are dropped, and the centre of mass
    is then as near as it can be.
    """
    used = np.argwhere(kernel)
    origin = np.rint(ndimage.center_of_mass(kernel)).astype(int)
    if most_side:
        shares = (np.cumsum(kernel.sum(axis=axis)) / kernel.sum() for axis in (1, 0))
        first, last = np.transpose([np.searchsorted(each, [_OUTLYING, 1 - _OUTLYING]) for each in shares])
        origin = np.clip(origin, last - most_side // 2, first + most_side // 2)
        used = used[np.abs(used - origin).max(axis=1) <= most_side // 2]
    reach = int(np.abs(used - origin).max())
    square = np.zeros((2 * reach + 1,) * 2)
    square[tuple((used - origin + reach).T)] = kernel[tuple(used.T)]
    return square / float(square.sum())


def is_mere_softness(kernel: Array) -> bool:
    """A sharp photograph's edges are no steps either. A kernel with one narrow peak describes only them."""
    core = np.argwhere(kernel >= kernel.max() / 2)
    longest_deviation = np.linalg.norm(core - core.mean(axis=0), 2) / np.sqrt(len(core))
    return bool(kernel.max() >= _SHARP_PEAK and longest_deviation < _SHARP_DEVIATION)


def extent(kernel: Array) -> int:
    """The longer side, in pixels, of the box round all but a kernel's faintest entries."""
    return int(np.ptp(np.argwhere(kernel > _OUTLYING * kernel.max()), axis=0).max()) + 1


def without_clutter(kernel: Array, pixels: int, chance: float = _CHANCE_LEVEL) -> Float64:
    """Less the entries that chance leaves in an estimate from so many pixels, which pull it off centre."""
    return centred(on_a_pixel(np.pad(pruned(kernel, chance / pixels**0.5), 1)), len(kernel))
