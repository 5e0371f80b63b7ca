"""Checking a kernel or a 3-D PSF, mending the faults that measured ones usually have, and fitting it."""

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Float64, real_array
from lprestore.core.errors import InputError, extent, warn
from lprestore.psf.offset import sits_on_offset, without_offset
from lprestore.psf.origin import around_origin, has_origin_in_corner, profiles, recentred, spot_offset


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
        places = ", ".join(
            f"{pixels} in {axis}" for axis, pixels in zip("xyz", offset[::-1], strict=False) if pixels
        )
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
    fitted: Float64 = kernel.sum(
        axis=tuple(axis for axis, side in enumerate(space) if side == 1), keepdims=True
    )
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
    return kernel[
        tuple(slice(margin, side - margin) for margin, side in zip(margins, kernel.shape, strict=True))
    ]
