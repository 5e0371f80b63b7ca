"""The pixels next to a lamp that outshone the ceiling many times."""

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.operators.convolution.smoothing import smooth

_HIGHLIGHT_CEILINGS = 3.0
_RIM_PASSES, _RIM_WEIGHT, _SURROUND_PASSES = 2, 0.002, 4
_SURROUND_SHARE = 0.9


def without_dark_rims(x: Float32, shape: tuple[int, ...], floor: float, ceiling: float) -> Float32:
    """The data cannot tell those pixels from the lamp's own, so they are kept as bright as their surround.

    `x` is (channels, lines, width), and shows `shape`.
    """
    lamps = x.max(axis=0) > floor + _HIGHLIGHT_CEILINGS * (ceiling - floor)
    if not lamps.any():
        return x
    rims = smooth(lamps.astype(np.float32), shape, _RIM_PASSES) > _RIM_WEIGHT
    weights = smooth((~rims).astype(np.float32), shape, _SURROUND_PASSES)[rims] + np.float32(1e-9)
    result = x.copy()
    for plane in result:
        surround = (
            smooth(np.where(rims, np.float32(0), plane - floor), shape, _SURROUND_PASSES)[rims] / weights
        )
        plane[rims] = np.maximum(plane[rims], floor + _SURROUND_SHARE * surround)
    return result
