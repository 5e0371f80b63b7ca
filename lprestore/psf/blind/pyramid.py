"""Coarse to fine: at each scale, alternate a cartoon of the picture with a fit of the kernel to it.

The method follows Cho and Lee (2009), with the p = 0 restoration of Xu, Zheng and Jia (2013). Its constants
were chosen on scikit-image's photographs with generated kernels.
"""

import math

import numpy as np
from PIL import Image
from scipy import ndimage

from lprestore.core.arrays import Float32, Float64, Mask
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.core.iteration import Progress
from lprestore.psf.blind.fitting import fit_to_gradients
from lprestore.psf.blind.latent_image import cartoon
from lprestore.psf.blind.shaping import centred, enlarged, is_mere_softness, point, pruned

_ZOOM = math.sqrt(2)
_SMALLEST_SIDE = 3
# At each scale lambda falls, so the strong edges lead and the finer ones follow.
_COARSE_LAMS = np.geomspace(5e-3, 5e-4, 6)
_FINE_LAMS = np.geomspace(5e-3, 7.5e-5, 10)
_LEAST_TRUSTED_SHARE = 0.3


def shake_kernel(brightness: Float32, unusable: Mask, size: int, progress: Progress | None) -> Float64:
    """A kernel of odd side `size` or `size` - 1."""
    side = size - 1 + size % 2
    blurred = (brightness - brightness.mean()) * np.float32(TYPICAL_DEVIATION / brightness.std())
    scales = _ZOOM ** -np.arange(int(math.log(side / _SMALLEST_SIDE, _ZOOM)) + 1)[::-1]
    rounds = [(scale, _FINE_LAMS if scale == 1 else _COARSE_LAMS) for scale in scales.tolist()]
    work, done = sum(scale**2 * len(lams) for scale, lams in rounds), 0.0
    kernel = np.outer([1, 4, 1], [1, 4, 1]) / 36
    for level, (scale, lams) in enumerate(rounds):
        kernel = enlarged(kernel, _ZOOM if level else 1, math.ceil(side * scale) | 1)
        picture = _resized(blurred, scale)
        trusted = _trusted(_resized(unusable.astype(np.float32), scale) > 0.2, len(kernel))
        for lam in lams:
            sharp, frame = cartoon(picture, kernel, lam)
            margins = [(0, whole - part) for whole, part in zip(frame.shape, trusted.shape, strict=True)]
            kernel = pruned(fit_to_gradients(sharp, frame.planes[0], np.pad(trusted, margins), kernel))
            done += scale**2
            if progress:
                progress(min(done / work, 1.0))
    return point(side) if is_mere_softness(kernel) else centred(kernel)


def _resized(picture: Float32, scale: float) -> Float32:
    height, width = (round(scale * length) for length in picture.shape)
    return np.asarray(Image.fromarray(picture).resize((width, height), Image.Resampling.BILINEAR))


def _trusted(unusable: Mask, side: int) -> Mask:
    """Where a gradient counts. A clipped light looks sharp however it was shaken, and so must not."""
    trusted: Mask = ~ndimage.maximum_filter(unusable, side // 2 | 1)[:-1, :-1]
    return trusted if trusted.mean() >= _LEAST_TRUSTED_SHARE else np.ones_like(trusted)
