"""The camera's offset under a picture of a bead."""

import numpy as np

from lprestore.core.arrays import Array, Float64

_MAD_TO_DEVIATION = 1.4826


def level_and_noise(values: Array) -> tuple[float, float]:
    """The median, and the standard deviation that the median distance from it implies."""
    level = float(np.median(values))
    return level, _MAD_TO_DEVIATION * float(np.median(np.abs(values - level)))


def sits_on_offset(kernel: Float64) -> bool:
    plane = _focal_plane(kernel)
    if max(plane.shape) < 5 or np.mean((rim := _rim(plane)) > 0) < 0.5:
        return False
    level, noise = level_and_noise(rim)
    peak = kernel.max() - level
    # A smooth kernel that is cut off early has a high rim too, but one that still slopes.
    is_flat = abs(np.median(_rim(plane, 1)) - level) < 0.04 * peak
    return bool(level * kernel.size > 0.25 * kernel.sum() and peak > max(8 * noise, 0.05 * level) and is_flat)


def without_offset(kernel: Float64) -> Float64:
    level, noise = level_and_noise(_rim(_focal_plane(kernel)))
    return np.where(kernel > level + 2 * noise, kernel - level, 0.0)


def _focal_plane(kernel: Float64) -> Float64:
    """Only there is the rim dark: out of focus, a microscope's light reaches it."""
    plane: Float64 = kernel[np.unravel_index(kernel.argmax(), kernel.shape)[:-2]]
    return plane


def _rim(plane: Float64, depth: int = 0) -> Float64:
    """The entries that lie `depth` pixels inside the edge, along the axes long enough to have one."""
    axes = [axis for axis in range(2) if plane.shape[axis] >= 5] or [0, 1]
    inner = plane[
        tuple(slice(depth, plane.shape[axis] - depth) if axis in axes else slice(None) for axis in range(2))
    ]
    return np.concatenate([inner.take([0, -1], axis).ravel() for axis in axes])
