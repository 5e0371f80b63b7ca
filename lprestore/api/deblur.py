"""`deblur`: restore a picture or a volume."""

from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import real_array
from lprestore.deconvolution.restore import Deblurred
from lprestore.pipeline.arrays import as_picture, channel_count, in_type, marked_like, valid_pixels
from lprestore.pipeline.configure import Config, configure, lists_settings
from lprestore.pipeline.deblur import deblur_picture, warn_of_clipping
from lprestore.pipeline.psfs import KernelLike, VaryingKernel, load_psfs
from lprestore.settings.deblur import DeblurSettings


@lists_settings(DeblurSettings)
def deblur(
    image: ArrayLike,
    kernel: KernelLike | None = None,
    *,
    config: Config = None,
    mask: ArrayLike | None = None,
    **settings: Unpack[DeblurSettings],
) -> Deblurred:
    """Restore a blurred picture or volume.

    Parameters
    ----------
    image
        (rows, columns) or (rows, columns, channels); a last axis of up to 4 holds channels. A 3-D PSF makes
        the axis before the rows the depth. Any axes in front, such as time, are restored one by one. Pixels
        that are NaN, infinite or masked in a masked array count as unobserved, and stay so in the result.
    kernel
        The blur: an array of (rows, columns) or (z, rows, columns), a file, or a shape such as "gaussian:2";
        or a list of these, one for each channel. Without it the blur is found from the picture: a photograph,
        a field of stars or a planet. It comes back unchanged if there is none, or none can be trusted.
    config
        A YAML file, a preset's name or a mapping of settings. A keyword beats it.
    mask
        False or 0 at the pixels that hold no data. They are filled in from around them.
    **settings
        The flags of `lprestore deblur`, with `lam` for `--lambda`.

    Returns
    -------
    Deblurred
        `.image` has the input's shape, type and units. `.kernel` is the blur as it was applied, and `.found`
        describes it if it was not given. `.lam` and `.noise` are the values that were used, or their means.
        `.energy`, `.seconds` and `.history` tell of the run.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.ndimage import gaussian_filter
    >>> square = np.pad(np.ones((16, 16)), 16)
    >>> blurred = gaussian_filter(square, 1.5)
    >>> restored = deblur(blurred, "gaussian:1.5").image
    >>> bool(abs(restored - square).mean() < abs(blurred - square).mean() / 2)
    True
    """
    complete = configure(DeblurSettings, config, settings)
    pixels = real_array(image, "the picture")
    channels = channel_count(pixels)
    valid = valid_pixels(image, mask, pixels.shape, channels > 0)
    psfs = None if kernel is None else load_psfs(kernel, complete, channels)
    picture = as_picture(pixels, is_volume=psfs is not None and psfs[0].values.ndim == 3)
    valid_frames = None if valid is None else valid.reshape(picture.frames.shape)
    outcome = deblur_picture(picture, valid_frames, psfs, complete)
    result = outcome.restoration.combined()
    if complete["dtype"] != "auto" or result.image.dtype != pixels.dtype:
        result = in_type(result, pixels.dtype if complete["dtype"] == "auto" else np.dtype(complete["dtype"]))
    warn_of_clipping(result.clipped, result.image.dtype, result.background is not None)
    restored = marked_like(image, result.image.reshape(pixels.shape))
    applied = VaryingKernel.of(result.kernel, outcome.psfs[0]) if outcome.psfs[0].varying else result.kernel
    return replace(result, image=restored, kernel=applied, found=outcome.summary, seconds=outcome.seconds)
