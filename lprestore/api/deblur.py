"""`deblur`: restore a picture whose blur is known."""

from dataclasses import replace
from os import PathLike
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lprestore.api.configure import Config, configure, lists_settings
from lprestore.core.arrays import Array, Float64, picture_array
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.threads import thread_limit
from lprestore.deconvolution.restore import Deblurred, restore
from lprestore.deconvolution.tiling.plan import plan_tiles
from lprestore.deconvolution.tiling.scheduling import restore_planes, tune_planes
from lprestore.deconvolution.tiling.tile import whole
from lprestore.psf.preparation import fit_kernel, prepare_kernel
from lprestore.settings.deblur import DeblurSettings

KernelLike = ArrayLike | str | PathLike[str]


@lists_settings(DeblurSettings)
def deblur(
    image: ArrayLike, kernel: KernelLike, *, config: Config = None, **settings: Unpack[DeblurSettings]
) -> Deblurred:
    """Restore `image`, of shape (rows, columns) or (rows, columns, channels), that `kernel` has blurred.

    The kernel is an array, a file, or a shape such as "gaussian:2". The result's `.image` has the input's
    shape, type and units; `.lam` and `.noise` are the values that were used.

    >>> import numpy as np
    >>> deblur(np.full((16, 16), 7, np.uint8), "disk:2").image.max()
    np.uint8(7)
    """
    complete = configure(DeblurSettings, config, settings)
    pixels = picture_array(image)
    result = deblur_pixels(
        pixels if pixels.ndim == 3 else pixels[..., None], load_kernel(kernel, complete), complete
    )
    return replace(result, image=result.image.reshape(pixels.shape))


def load_kernel(kernel: KernelLike, settings: DeblurSettings) -> Float64:
    """The kernel, checked and mended as the settings say."""
    mending = settings["recentre_kernel"], settings["remove_kernel_offset"]
    if not isinstance(kernel, str | PathLike):
        return prepare_kernel(kernel, *mending)
    from lprestore.files.kernels import read_kernel

    return prepare_kernel(read_kernel(kernel), *mending)


def deblur_pixels(
    pixels: Array, kernel: Float64, settings: DeblurSettings, watch: Watch = UNWATCHED
) -> Deblurred:
    """`deblur` for checked arguments: (rows, columns, channels), a loaded kernel and complete settings."""
    with thread_limit(settings["threads"]):
        fitted = fit_kernel(kernel, pixels.shape)
        if len(plan_tiles(pixels.shape, fitted, settings, whole(pixels.shape))) == 1:
            return restore(pixels, fitted, settings, watch)
        planes, restored = pixels[None], np.empty((1, *pixels.shape), pixels.dtype)
        tunings = tune_planes(planes, fitted, settings)
        (result,) = restore_planes(planes, fitted, settings, tunings, restored, watch)
    # Tiles finish one after another, so only the last iterate ever exists as a whole.
    if watch.measure:
        result.history[-1].update(watch.measure(result.image))
    return result
