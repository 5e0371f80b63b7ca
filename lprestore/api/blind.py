"""`estimate_kernel`: find the camera shake in a picture."""

from numpy.typing import ArrayLike

from lprestore.core.arrays import Float64, picture_array
from lprestore.pipeline.configure import configure
from lprestore.pipeline.photographs import blind_kernel
from lprestore.settings.deblur import BLIND_SIZE, DeblurSettings
from lprestore.settings.schema import parsed


def estimate_kernel(image: ArrayLike, size: int, *, linear: bool = False, robust: bool = False) -> Float64:
    """Estimate the camera shake that blurred `image`, as one kernel for the whole frame.

    Parameters:
        image: (rows, columns) or (rows, columns, channels). A featureless one raises `InputError`.
        size: the side of the kernel in pixels, a little above the length of the shake.
        linear: undo the sRGB curve first, because the blur acted on light.
        robust: ignore hot pixels.

    Returns a kernel of `size` x `size` that sums to 1, for `deblur`. A sharp picture gives a single point.

    >>> import numpy as np
    >>> squares = np.kron(np.random.RandomState(0).rand(8, 8), np.ones((8, 8)))
    >>> estimate_kernel(squares, 9).shape
    (9, 9)
    """
    pixels = picture_array(image)
    settings = configure(DeblurSettings, None, {"linear": linear, "robust": robust})
    return blind_kernel(pixels.reshape(*pixels.shape[:2], -1), parsed(BLIND_SIZE, "size", size), settings)
