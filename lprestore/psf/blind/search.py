"""`find_shake`: one camera-shake kernel from a blurred photograph."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import Progress
from lprestore.core.paging import value_range
from lprestore.deconvolution.units import Units
from lprestore.psf.blind.pyramid import shake_kernel
from lprestore.psf.blind.region import textured_region

_USUAL_SIZE = 61


@dataclass(frozen=True)
class Shake:
    kernel: Float64
    """Square, of odd side, summing to one. A single point where there is no shake."""
    linear: bool
    """Whether the blur acted on the light behind the sRGB curve, rather than on the stored values."""


def find_shake(
    pixels: Array, *, size: int | None = None, linear: bool | None = None, progress: Progress | None = None
) -> Shake:
    """The shake in (rows, columns, channels), which may be on disk. What is None is chosen from them."""
    low, high = value_range(pixels[None])
    size = size or min(_USUAL_SIZE, min(pixels.shape[:2]) // 4)
    units = Units(0.0 if linear else low, scale_for(pixels.dtype, low, high), False, bool(linear))
    kernel = shake_kernel(*textured_region(pixels, size, units, high), size, progress)
    reach = int(np.abs(np.argwhere(kernel) - len(kernel) // 2).max())
    used = slice(len(kernel) // 2 - reach, len(kernel) // 2 + reach + 1)
    return Shake(kernel[used, used], bool(linear))
