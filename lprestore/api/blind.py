"""`estimate_kernel`: find the camera shake in a picture."""

import numpy as np
from numpy.typing import ArrayLike

from lprestore.api.configure import configure
from lprestore.blind.shake.region import require_edges
from lprestore.blind.shake.search import exposure_of, shake_in
from lprestore.core.arrays import Array, Float64, Mask, picture_array
from lprestore.core.errors import InputError
from lprestore.core.iteration import Progress
from lprestore.core.threads import thread_limit
from lprestore.settings.deblur import BLIND_SIZE, DeblurSettings
from lprestore.settings.schema import parsed

_LEAST_PICTURE_SIDE = 16


def estimate_kernel(image: ArrayLike, size: int, *, linear: bool = False, robust: bool = False) -> Float64:
    """The kernel, of at most `size` pixels a side, of the shake that blurred `image`. Pass it to `deblur`.

    A sharp picture gives a single point, and a featureless one raises `InputError`. `linear` and `robust`
    are as for `deblur`.
    """
    pixels = picture_array(image)
    settings = configure(DeblurSettings, None, {"linear": linear, "robust": robust})
    return blind_kernel(pixels.reshape(*pixels.shape[:2], -1), parsed(BLIND_SIZE, "size", size), settings)


def blind_kernel(
    pixels: Array,
    size: int,
    settings: DeblurSettings,
    progress: Progress | None = None,
    valid: Mask | None = None,
) -> Float64:
    """`estimate_kernel` for checked arguments. `pixels` is (rows, columns, channels), and may be on disk."""
    height, width = pixels.shape[:2]
    if min(height, width) < (needed := max(2 * size, _LEAST_PICTURE_SIDE)):
        raise InputError(
            f"a picture of {width} x {height} is too small to estimate a kernel of {size} pixels, "
            f"which takes {needed} x {needed}; give a smaller size, or a kernel with -k"
        )
    scale = None if settings["scale"] == "auto" else settings["scale"]
    linear = settings["linear"] is True
    with thread_limit(settings["threads"]):
        exposure = exposure_of(pixels, size, scale, settings["robust"] is True, valid)
        require_edges(exposure.brightness(linear), size)
        kernel = shake_in(exposure, size, linear, progress).kernel
    return np.pad(kernel, (size - len(kernel)) // 2)
