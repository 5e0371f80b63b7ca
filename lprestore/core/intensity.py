"""Between a picture's own units, the 0..1 scale that lambda, noise and energies refer to, and light."""

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.arrays import Array

# Cameras store 10, 12 and 14 bits in 16.
USUAL_WHITES = tuple(2.0**bits - 1 for bits in (8, 10, 12, 14, 16))
# Noise and overshoot take a float picture that is meant as 0..1 a little past its ends.
UNIT_PEAKS = (0.1, 2.0)
# Of a well-exposed photograph on the 0..1 scale. The methods' constants are stated for it.
TYPICAL_DEVIATION = 0.2


def finite_range(pixels: Array) -> tuple[float, float]:
    """The lowest and highest finite value; (0, 0) if there is none."""
    low, high = float(pixels.min()), float(pixels.max())
    if np.isfinite(low) and np.isfinite(high):
        return low, high
    finite = pixels[np.isfinite(pixels)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def scale_for(dtype: DTypeLike, low: float, high: float) -> float:
    """The value that counts as 1 in a picture of this type and range."""
    peak = max(high, -low)
    if np.dtype(dtype).kind in "iu":
        return next((white for white in USUAL_WHITES if peak < white + 1), peak)
    return 1.0 if peak == 0 or UNIT_PEAKS[0] <= peak <= UNIT_PEAKS[1] else peak


def scale_of(pixels: Array) -> float:
    return scale_for(pixels.dtype, *finite_range(pixels))


def to_type(values: Array, dtype: DTypeLike) -> tuple[Array, int]:
    """Floats in a picture's units as its type, and how many had to be clipped to fit."""
    target = np.dtype(dtype)
    if target.kind == "f":
        return values.astype(target, copy=False), 0
    low, high = (0, 1) if target.kind == "b" else (np.iinfo(target.name).min, np.iinfo(target.name).max)
    rounded = np.rint(values if target.itemsize <= 2 else values.astype(np.float64))
    # The largest 64-bit integers round up as floats, and would wrap.
    top = high if target.itemsize < 8 else np.nextafter(float(high), 0)
    clipped = np.count_nonzero(rounded < low) + np.count_nonzero(rounded > top)
    return np.clip(rounded, low, top, out=rounded).astype(target), int(clipped)


def srgb_to_light(values: Array) -> Array:
    """The sRGB curve (IEC 61966-2-1). Both of its pieces carry on beyond 0..1."""
    return np.where(values <= 0.04045, values / 12.92, ((np.abs(values) + 0.055) / 1.055) ** 2.4)


def light_to_srgb(light: Array) -> Array:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * np.abs(light) ** (1 / 2.4) - 0.055)
