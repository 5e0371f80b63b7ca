"""`estimate_kernel`: find the camera shake in a picture."""

from numpy.typing import ArrayLike

from lprestore.core.arrays import Float64, picture_array
from lprestore.pipeline.configure import configure
from lprestore.pipeline.photographs import blind_kernel
from lprestore.settings.deblur import BLIND_SIZE, DeblurSettings
from lprestore.settings.schema import parsed


def estimate_kernel(image: ArrayLike, size: int, *, linear: bool = False, robust: bool = False) -> Float64:
    """The kernel, of at most `size` pixels a side, of the shake that blurred `image`. Pass it to `deblur`.

    A sharp picture gives a single point, and a featureless one raises `InputError`. `linear` and `robust`
    are as for `deblur`.
    """
    pixels = picture_array(image)
    settings = configure(DeblurSettings, None, {"linear": linear, "robust": robust})
    return blind_kernel(pixels.reshape(*pixels.shape[:2], -1), parsed(BLIND_SIZE, "size", size), settings)
