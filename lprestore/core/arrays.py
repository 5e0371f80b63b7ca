"""Array types, the checks that turn a caller's argument into one, and filling an array's gaps."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lprestore.core.errors import InputError

Array = NDArray[Any]
Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]
Complex64 = NDArray[np.complex64]
Mask = NDArray[np.bool_]

# Its square still fits double precision.
LARGEST_VALUE = 1e100
# glibc hands freed memory back to the system, and pays for each page again, until it has seen a large block
# come and go. This one is never touched. It halves the time of NumPy code with many temporary arrays.
np.empty(24 << 20, np.uint8)


def real_array(values: ArrayLike, name: str) -> Array:
    """`values` as an array of real numbers, not copied where it already is one."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def picture_array(image: ArrayLike) -> Array:
    """`image` as an array of (rows, columns) or (rows, columns, channels)."""
    pixels = real_array(image, "the picture")
    if pixels.size == 0 or pixels.ndim not in (2, 3) or (pixels.ndim == 3 and pixels.shape[2] > 4):
        raise InputError(
            f"the picture must be (rows, columns) or (rows, columns, up to 4 channels), not {pixels.shape}; "
            "pass a stack one plane at a time"
        )
    return pixels


def largest_size(array: Array, name: str, kinds: str = "biuf") -> float:
    """Of the numbers in `array`, which must be finite and of one of NumPy's `kinds`."""
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}")
    if broken := array.size - np.count_nonzero(np.isfinite(array)):
        raise InputError(f"{broken:,} value(s) of {name} are NaN or infinite")
    sizes = np.abs(array) if array.dtype.kind == "c" else array
    largest = max(float(sizes.max(initial=0)), -float(sizes.min(initial=0)))
    if largest > LARGEST_VALUE:
        raise InputError(f"a value of {name} is past the limit of {LARGEST_VALUE:g}")
    return largest


def nearest_known(missing: Mask) -> tuple[Array, ...]:
    """An index that takes each place to the nearest one that is not `missing`."""
    from scipy import ndimage

    return tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))
