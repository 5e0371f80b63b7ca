"""Cutting the far haze off a 3-D PSF that is too large for the tiles of its volume."""

from lprestore.core.arrays import Float64
from lprestore.core.errors import extent, warn
from lprestore.deconvolution.tiling.plan import is_affordable
from lprestore.psf.origin import around_origin
from lprestore.settings.deblur import DeblurSettings

_SIDES = (513, 385, 257, 193, 129, 97, 65, 33)


def affordable_part(psf: Float64, shape: tuple[int, ...], settings: DeblurSettings) -> Float64:
    """As much of a fitted PSF as a volume of (z, rows, columns, channels) can be restored with."""
    if psf.ndim == 2 or settings["tile"] != "auto" or is_affordable(shape, psf, settings):
        return psf
    for side in _SIDES:
        if is_affordable(shape, part := around_origin(psf, (side,) * 3), settings):
            break
    warn(
        f"a PSF of {extent(psf.shape)} leaves too little room in a tile, so its central {extent(part.shape)} "
        f"is used, with {part.sum():.0%} of its light; given the memory, a large --tile uses all of it"
    )
    return part / float(part.sum())
