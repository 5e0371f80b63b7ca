"""A Python caller's array as a picture: its axes, its marks of no data, and the type of the result."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Array, Mask, real_array
from lprestore.core.errors import InputError, warn
from lprestore.core.intensity import UNIT_PEAKS, to_type
from lprestore.deconvolution.restore import Deblurred
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.pipeline.psfs import MOST_CHANNELS


def channel_count(pixels: Array) -> int:
    """The length of the last axis if that holds channels, and 0 if it is the columns."""
    if pixels.size == 0 or pixels.ndim < 2:
        raise InputError(f"the picture must have rows and columns, but its shape is {pixels.shape}")
    return int(pixels.shape[-1]) if pixels.ndim > 2 and pixels.shape[-1] <= MOST_CHANNELS else 0


def as_picture(pixels: Array, is_volume: bool) -> Picture:
    """In a volume, z comes right before the rows. No other leading axis has a name."""
    *lengths, rows, columns, channels = pixels.shape if channel_count(pixels) else (*pixels.shape, 1)
    letters = ("Z" if lengths and is_volume else "").rjust(len(lengths), "Q")
    metadata = Metadata(axes=letters + "YX", stack=tuple(lengths))
    return Picture(pixels.reshape(-1, rows, columns, channels), None, metadata)


def valid_pixels(
    image: ArrayLike, mask: ArrayLike | None, shape: tuple[int, ...], has_channels: bool
) -> Mask | None:
    """Where both `mask` and the image's own mask allow data. `mask` may lack the channels or leading axes."""
    masked = _own_mask(image)
    if mask is None:
        return None if masked is None else ~masked
    from lprestore.files.pictures.masks import valid_in

    given = valid_in(real_array(mask, "the mask"))
    if has_channels and given.shape != shape[-given.ndim :]:
        given = given[..., None]
    covers = 2 <= given.ndim <= len(shape) and given.shape[:-1] == shape[-given.ndim : -1]
    if not covers or given.shape[-1] not in (1, shape[-1]):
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


def in_type(result: Deblurred, dtype: np.dtype) -> Deblurred:
    """Units are kept, unless integers would leave a picture of 0..1 only two shades."""
    values = result.image
    if dtype.kind != "f":
        if not (finite := np.isfinite(values)).all():
            warn(f"{dtype} cannot hold NaN or infinity, so those pixels are 0")
        values = np.where(finite, values, 0)
        if result.scale <= UNIT_PEAKS[1]:
            white = np.iinfo(dtype).max
            warn(f"{dtype} cannot hold the picture's own units, so {result.scale:g} becomes {white}")
            values = values * (white / result.scale)
    image, clipped = to_type(values, dtype)
    return replace(result, image=image, clipped=clipped)
