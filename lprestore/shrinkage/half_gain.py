"""One thresholding step at p = 1/2 as a gain on a group, from its squared size: no root and no division.

This is the default of deblurring, where the processor's one divider would otherwise set the pace.
"""

from typing import Any

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import inlined
from lprestore.shrinkage import root

_FOURTH_ROOT_BITS = np.int32(0x4F58CAE5)
# Chebyshev's cubic for t^(-3/4) on 0.89..1.14, where a first guess leaves t. It errs by 2e-5.
_CUBIC = tuple(map(np.float32, (2.9926669, -3.8130405, 2.3982659, -0.5779081)))


def is_half_step(address: Any, constants: Float32) -> bool:
    """Does the `Shrinker` with this address and these constants take that step?"""
    return bool(address.py_func is root.loop and constants[2] == -0.5 and constants[3] == 1)


@inlined
def half_gain(square: Any, threshold: np.float32, slope: np.float32) -> Any:
    """shrunk / size, which is 1 - slope square^(-3/4) beyond the threshold. `square` may be an array."""
    guess = np.int32(_FOURTH_ROOT_BITS - (np.float32(square).view(np.int32) >> 2)).view(np.float32)
    t = square * (guess * guess) * (guess * guess)
    cubic = slope * _CUBIC[0] + t * (slope * _CUBIC[1] + t * (slope * _CUBIC[2] + t * (slope * _CUBIC[3])))
    return (np.float32(1) - guess * (guess * guess) * cubic) * np.float32(square > threshold * threshold)
