"""The result in the type that was asked for, and what that type cannot hold."""

from dataclasses import replace

import numpy as np

from lprestore.core.errors import warn
from lprestore.core.intensity import UNIT_PEAKS, to_type
from lprestore.deconvolution.restore import Deblurred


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


def warn_of_clipping(count: int, dtype: np.dtype, scientific: bool) -> None:
    """A photograph's white stays white. In a measurement, what is clipped is light that is lost."""
    if count and scientific:
        warn(
            f"{count:,} restored value(s) do not fit {dtype} and are clipped, which changes the flux; "
            "--dtype float32 keeps them"
        )
