"""The scale that suits a photograph.

A camera's full-size frame holds little but grain at its finest frequencies, and a shake wipes out the rest of
them. So its blur is sought and undone in a copy that is reduced by a whole step, and the change is enlarged.
"""

import math

import numpy as np

from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.paging import release

LEAST_SPREAD = 1.1
"""A blur's deviation along its longer axis should stay above this many of the reduced picture's pixels."""
MOST_PIXELS = 6_500_000

_USUAL_SIDE, _LEAST_SIDE, _MOST_STEP = 1400, 100, 3
# A smaller picture has been reduced already.
_FULL_HD = 1920 * 1080
_BAND = 64


def steps_for(shape: tuple[int, ...]) -> range:
    """The steps that a picture may be reduced by, the largest first."""
    most = max(min(math.ceil(max(shape) / _USUAL_SIDE), _MOST_STEP, min(shape) // _LEAST_SIDE), 1)
    most = most if math.prod(shape) > _FULL_HD else 1
    return range(most, min(1 if math.prod(shape) <= MOST_PIXELS else 2, most) - 1, -1)


def block_means(pixels: Array, valid: Mask | None, step: int, black: float, white: float) -> Float32:
    """(rows, columns, channels), which may be on disk, reduced and on the scale from 0 to 1.

    A block with a pixel that is not valid or not finite is NaN. Rows and columns left over are dropped.
    """
    rows, columns = (length // step for length in pixels.shape[:2])
    means = np.empty((rows, columns, pixels.shape[2]), np.float32)
    for top in range(0, rows, _BAND):
        band = np.s_[top * step : min(top + _BAND, rows) * step, : columns * step]
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.subtract(pixels[band], black, dtype=np.result_type(pixels, np.float32)) / (
                white - black
            )
            if valid is not None:
                values = np.where(valid[band], values, np.nan)
            lines = sum(values[offset::step] for offset in range(step))
            means[top : top + _BAND] = (
                sum(np.asarray(lines)[:, offset::step] for offset in range(step)) / step**2
            )
        release(pixels)
    means[~np.isfinite(means)] = np.nan
    return means
