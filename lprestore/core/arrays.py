"""Array types, and the check that turns a caller's argument into one."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lprestore.core.errors import InputError

Array = NDArray[Any]
Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]
Complex64 = NDArray[np.complex64]
Mask = NDArray[np.bool_]


def real_array(values: ArrayLike, name: str) -> Array:
    """`values` as an array of real numbers, not copied where it already is one."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return array
