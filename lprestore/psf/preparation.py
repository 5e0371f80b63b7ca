"""Preparing a kernel or 3-D PSF: checking it, removing a camera's offset, and fitting it to the picture."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Array, Float64, real_array
from lprestore.core.errors import InputError, extent, warn
from lprestore.psf.geometry import around_origin, has_origin_in_corner, profiles, recentred, spot_offset

_MAD_TO_DEVIATION = 1.4826


def prepare_kernel(values: ArrayLike, recentre: bool = False, remove_offset: bool = False) -> Float64:
    """The kernel, 2-D or (z, y, x), with a sum of 1, without empty margins and with its origin unmoved."""
    kernel = _checked(values)
    if remove_offset:
        kernel = _checked(without_offset(kernel))
    elif sits_on_offset(kernel) and not has_origin_in_corner(kernel):
        warn(
            "the kernel sits on a constant offset that holds much of its sum, as a picture of a bead does; "
            "--remove-kernel-offset subtracts it"
        )
    if recentre:
        kernel = recentred(kernel)
    elif has_origin_in_corner(kernel):
        warn(
            "the kernel's weight is in its corners, but its origin is its centre; --recentre-kernel moves it"
        )
    elif offset := spot_offset(kernel):
        by_axis = zip("xyz", offset[::-1], strict=False)
        places = ", ".join(f"{pixels} in {axis}" for axis, pixels in by_axis if pixels)
        warn(
            f"the kernel is off centre (pixels: {places}), which shifts the result; "
            "--recentre-kernel moves it"
        )
    return _trimmed(_normalised(kernel))


def fit_kernel(kernel: Float64, picture_shape: tuple[int, ...]) -> Float64:
    """A prepared kernel for (*space, channels). One row or column sees only the blur along itself.

    A 3-D PSF may be larger than the stack: it loses the parts that join no two of its voxels.
    """
    space = picture_shape[: kernel.ndim]
    flat_axes = tuple(axis for axis, side in enumerate(space) if side == 1)
    fitted: Float64 = kernel.sum(axis=flat_axes, keepdims=True)
    if kernel.ndim > 2:
        return _normalised(around_origin(fitted, tuple(2 * side - 1 for side in space)))
    if np.greater(fitted.shape, space).any():
        raise InputError(
            f"the kernel ({extent(kernel.shape)}) is larger than the picture ({extent(space)}); "
            "crop the kernel, or check that the two are not swapped"
        )
    return fitted


def _checked(values: ArrayLike) -> Float64:
    kernel = np.atleast_2d(real_array(values, "the kernel")).astype(np.float64)
    if kernel.ndim > 3 or kernel.size == 0:
        raise InputError(f"the kernel must be (rows, columns) or (z, rows, columns), not {kernel.shape}")
    if not np.isfinite(kernel).all():
        raise InputError("the kernel holds NaN or infinity; replace those entries, usually by 0")
    if not kernel.any():
        raise InputError("the kernel is all zero; it needs at least one positive entry")
    return kernel / float(np.abs(kernel).max())


def _normalised(kernel: Float64) -> Float64:
    if kernel.sum() <= 0.05 * np.abs(kernel).sum():
        raise InputError(
            "the kernel's sum is negative or near zero, so it is no blur; check its sign and offset"
        )
    return kernel / float(kernel.sum())


def _trimmed(kernel: Float64) -> Float64:
    """Equal margins of zeros go from opposite sides, which keeps the origin."""
    margins = [min(np.argmax(each > 0), np.argmax(each[::-1] > 0)) for each in profiles(kernel)]
    kept = (slice(margin, side - margin) for margin, side in zip(margins, kernel.shape, strict=True))
    return kernel[tuple(kept)]


def level_and_noise(values: Array) -> tuple[float, float]:
    """The median, and the standard deviation that the median distance from it implies."""
    level = float(np.median(values))
    return level, _MAD_TO_DEVIATION * float(np.median(np.abs(values - level)))


def sits_on_offset(kernel: Float64) -> bool:
    """Whether the kernel has a flat, positive rim that holds much of its sum, as a bead's picture does."""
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
    cuts = (slice(depth, plane.shape[axis] - depth) if axis in axes else slice(None) for axis in range(2))
    inner = plane[tuple(cuts)]
    return np.concatenate([inner.take([0, -1], axis).ravel() for axis in axes])


def resampled(kernel: Float64, steps: Sequence[float]) -> Float64:
    """The kernel on pixels that are `steps` of its own wide on each axis. Its origin and its sum are kept.

    Each new pixel gets the light that falls between its edges, read off a monotone cubic through the running
    sum, so no entry of a positive kernel turns negative.
    """
    from scipy.interpolate import PchipInterpolator

    for axis, step in enumerate(steps):
        side = kernel.shape[axis]
        if step == 1 or side == 1:
            continue
        edges = np.arange(side + 1) - side // 2 - 0.5
        reach = resampled_side(side, step) // 2
        new_edges = np.clip((np.arange(-reach, reach + 2) - 0.5) * step, edges[0], edges[-1])
        running = np.insert(np.cumsum(kernel, axis), 0, 0, axis)
        kernel = np.diff(PchipInterpolator(edges, running, axis)(new_edges), axis=axis)
    return kernel


def resampled_side(side: int, step: float) -> int:
    return 2 * math.ceil((side // 2 + 0.5) / step - 0.5) + 1
