"""Keeping an estimated kernel plausible: pruned, centred, and summing to one."""

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Float64

_FAINT_ENTRY, _FAINT_ISLAND = 0.02, 0.05
_TAIL = 0.02
_SHARP_PEAK, _SHARP_DEVIATION = 0.2, 0.75


def point(side: int) -> Float64:
    return np.pad(np.ones((1, 1)), side // 2)


def pruned(kernel: Float64) -> Float64:
    """Without faint entries, and without islands that hold little of the weight."""
    kernel = np.where(kernel > _FAINT_ENTRY * kernel.max(), kernel, 0)
    islands, _ = ndimage.label(kernel > 0, np.ones((3, 3)))
    weights = np.bincount(islands.ravel(), kernel.ravel())
    kernel = np.where(weights[islands] >= min(_FAINT_ISLAND * kernel.sum(), weights.max()), kernel, 0)
    return kernel / float(kernel.sum())


def enlarged(kernel: Float64, zoom: float, side: int) -> Float64:
    """Centred between its mass and its extent, so that a long, faint tail has room."""
    profiles = kernel.sum(axis=1), kernel.sum(axis=0)
    middles = [np.mean(np.searchsorted(np.cumsum(each), [_TAIL, 1 - _TAIL])) for each in profiles]
    centre = (_centre_of_mass(kernel) + middles) / 2
    offsets = (np.arange(side) - side // 2) / zoom
    places = np.meshgrid(centre[0] + offsets, centre[1] + offsets, indexing="ij")
    larger: Float64 = ndimage.map_coordinates(kernel, places, order=1, mode="grid-constant")
    return larger / float(larger.sum())


def centred(kernel: Float64) -> Float64:
    """With the centre of mass as near the origin as the kernel's square allows, so the picture stays put."""
    for axis, centre in enumerate(_centre_of_mass(kernel)):
        used = np.flatnonzero(kernel.any(axis=1 - axis))
        shift = np.clip(len(kernel) // 2 - round(centre), -used[0], len(kernel) - 1 - used[-1])
        kernel = np.roll(kernel, shift, axis)
    return kernel


def is_mere_softness(kernel: Float64) -> bool:
    """A sharp photograph's edges are no steps either. A kernel with one narrow peak describes only them."""
    core = np.argwhere(kernel >= kernel.max() / 2)
    longest_deviation = np.linalg.norm(core - core.mean(axis=0), 2) / np.sqrt(len(core))
    return bool(kernel.max() >= _SHARP_PEAK and longest_deviation < _SHARP_DEVIATION)


def _centre_of_mass(kernel: Float64) -> Float64:
    return np.array(ndimage.center_of_mass(kernel))
