"""The ways in which a caller marks an array's pixels as no data, besides NaN."""

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Array, Mask, real_array
from lprestore.core.errors import InputError


def valid_pixels(
    image: ArrayLike, mask: ArrayLike | None, shape: tuple[int, ...], has_channels: bool
) -> Mask | None:
    """Of `shape`. A `mask` may leave out the channels, and any axes in front."""
    masked = _own_mask(image)
    if mask is None:
        return None if masked is None else ~masked
    given = np.abs(real_array(mask, "the mask").astype(np.float32)) > 0
    if has_channels and given.shape != shape[-given.ndim :]:
        given = given[..., None]
    if (
        given.ndim < 2
        or given.ndim > len(shape)
        or given.shape[:-1] != shape[-given.ndim : -1]
        or given.shape[-1] not in (1, shape[-1])
    ):
        raise InputError(
            f"the mask has the shape {np.shape(mask)} but the picture has {shape}; they must match"
        )
    return np.broadcast_to(given, shape) & (True if masked is None else ~masked)


def marked_like(image: ArrayLike, result: Array) -> Array:
    """A masked array gives one, with the same mask and the same values under it."""
    if (masked := _own_mask(image)) is None:
        return result
    np.copyto(result, np.asarray(image), where=masked, casting="unsafe")
    return np.ma.masked_array(result, masked.copy())


def _own_mask(image: ArrayLike) -> Mask | None:
    """That of NumPy's masked arrays, or of Astropy's NDData. It is true where there is no data."""
    mask = getattr(image, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.dtype == bool:
        return np.broadcast_to(mask, np.shape(np.asarray(image)))
    return None
