"""Checking a kernel, and mending the two faults that measured kernels usually have."""

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Float64, real_array
from lprestore.core.errors import InputError, warn

_MAD_TO_DEVIATION = 1.4826


def prepare_kernel(values: ArrayLike, recentre: bool = False, remove_offset: bool = False) -> Float64:
    """The kernel as a 2-D array that sums to 1, without empty margins and with its origin unmoved."""
    kernel = _checked(values)
    if remove_offset:
        kernel = _checked(_without_offset(kernel))
    elif _sits_on_offset(kernel):
        warn(
            "the kernel sits on a constant offset that holds much of its sum, as a picture of a bead does; "
            "--remove-kernel-offset subtracts it"
        )
    if recentre:
        kernel = _recentred(kernel)
    elif _has_origin_in_corner(kernel):
        warn(
            "the kernel's weight is in its corners, but its origin is its centre; --recentre-kernel moves it"
        )
    if kernel.sum() <= 0.05 * np.abs(kernel).sum():
        raise InputError(
            "the kernel's sum is negative or near zero, so it is no blur; check its sign and offset"
        )
    return _trimmed(kernel / kernel.sum())


def fit_kernel(kernel: Float64, picture_shape: tuple[int, ...]) -> Float64:
    """A prepared kernel for a picture of this shape. One row or column sees only the blur along itself."""
    height, width = picture_shape[:2]
    flat_axes = tuple(axis for axis in range(2) if picture_shape[axis] == 1)
    fitted: Float64 = kernel.sum(axis=flat_axes, keepdims=True)
    if fitted.shape[0] > height or fitted.shape[1] > width:
        raise InputError(
            f"the kernel ({kernel.shape[1]} x {kernel.shape[0]}) is larger than the picture "
            f"({width} x {height}); crop the kernel, or check that the two are not swapped"
        )
    return fitted


def _checked(values: ArrayLike) -> Float64:
    kernel = np.atleast_2d(real_array(values, "the kernel")).astype(np.float64)
    if kernel.ndim > 2 or kernel.size == 0:
        raise InputError(f"the kernel must be a table of rows and columns, not of shape {kernel.shape}")
    if not np.isfinite(kernel).all():
        raise InputError("the kernel holds NaN or infinity; replace those entries, usually by 0")
    if not kernel.any():
        raise InputError("the kernel is all zero; it needs at least one positive entry")
    return kernel / float(np.abs(kernel).max())


def _rim(kernel: Float64, depth: int = 0) -> Float64:
    """The entries that lie `depth` pixels inside the edge, along the axes long enough to have one."""
    axes = [axis for axis in range(2) if kernel.shape[axis] >= 5] or [0, 1]
    inner = kernel[
        tuple(slice(depth, kernel.shape[axis] - depth) if axis in axes else slice(None) for axis in range(2))
    ]
    return np.concatenate([inner.take([0, -1], axis).ravel() for axis in axes])


def _rim_level(kernel: Float64) -> tuple[float, float]:
    """The level and the noise of the outermost entries."""
    rim = _rim(kernel)
    level = float(np.median(rim))
    return level, _MAD_TO_DEVIATION * float(np.median(np.abs(rim - level)))


def _sits_on_offset(kernel: Float64) -> bool:
    if max(kernel.shape) < 5:
        return False
    level, noise = _rim_level(kernel)
    peak = kernel.max() - level
    # A smooth kernel that is cut off early has a high rim too, but one that still slopes.
    is_flat = abs(np.median(_rim(kernel, 1)) - level) < 0.04 * peak
    return bool(level * kernel.size > 0.25 * kernel.sum() and peak > max(8 * noise, 0.05 * level) and is_flat)


def _without_offset(kernel: Float64) -> Float64:
    level, noise = _rim_level(kernel)
    return np.where(kernel > level + 2 * noise, kernel - level, 0.0)


def _profiles(kernel: Float64) -> list[Float64]:
    """The share of the weight in each row, and in each column."""
    weight = np.abs(kernel) / np.abs(kernel).sum()
    return [weight.sum(axis=1), weight.sum(axis=0)]


def _has_origin_in_corner(kernel: Float64) -> bool:
    profiles = [profile for profile in _profiles(kernel) if len(profile) >= 5]
    thirds = [-(-len(profile) // 3) for profile in profiles]
    return bool(profiles) and all(
        profile[third:-third].sum() < 0.08 and profile[:third].sum() > 0.2
        for profile, third in zip(profiles, thirds, strict=True)
    )


def _recentred(kernel: Float64) -> Float64:
    """An origin at [0, 0], wrapped round the edges, goes to the centre; or else the centre of mass does."""
    profiles = _profiles(kernel)
    if _has_origin_in_corner(kernel) and any(len(each) > 1 and each[-1] > 0.01 for each in profiles):
        return np.fft.fftshift(kernel)
    shifts = [len(each) // 2 - round(float(each @ np.arange(len(each)))) for each in profiles]
    return np.pad(kernel, [(max(2 * shift, 0), max(-2 * shift, 0)) for shift in shifts])


def _trimmed(kernel: Float64) -> Float64:
    """Equal margins of zeros go from opposite sides, which keeps the origin."""
    margins = [min(np.argmax(each > 0), np.argmax(each[::-1] > 0)) for each in _profiles(kernel)]
    return kernel[
        tuple(slice(margin, side - margin) for margin, side in zip(margins, kernel.shape, strict=True))
    ]
