"""Defocus that changes with depth: a disk for each cell of a grid, and none where the picture is sharp."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lprestore.blind.radius_fit import RadiusMisfits, radius_misfits
from lprestore.core.arrays import Array, Float32, Float64, nearest_known
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.psf.shapes import disk

# A radius counts where it lowers the misfit by this much, and by this share.
_LEAST_FALL, _LEAST_SHARE = 0.3, 0.5
# Radii nearer than this to the largest that a window holds are measured again in a smaller picture.
_CROWDED = 0.65
_LEAST_SIDE = 160
_POOLING = 0.7
_BLANK = 6.0
_LEAST_RADIUS = 1.5
# A disk that is too large rings, and one that is too small merely leaves some blur.
_CAUTION, _JUMP = 0.98, 0.75


@dataclass(frozen=True)
class DepthMap:
    radii: Float64
    """Of each cell, in pixels; 0 where it is sharp or nothing can be told."""
    blurred_share: float
    """Of the picture's detail."""
    unevenness: float
    """How much better these radii explain the picture than any one does, or a Gaussian."""

    def blur(self, shape: tuple[int, int]) -> VaryingBlur:
        radii, cells = np.unique(self.radii, return_inverse=True)
        disks = [disk(radius) if radius else np.ones((1, 1)) for radius in radii]
        kernels = np.stack([np.pad(each, (len(disks[-1]) - len(each)) // 2) for each in disks])
        return VaryingBlur(kernels, cells.reshape(self.radii.shape), shape)


def depth_map(brightness: Float32, step: int, softness: float) -> DepthMap:
    """`brightness` shows the frame, with `step` of its pixels in one. `softness` is a rival Gaussian's."""
    scale = 1.0
    while True:
        fits = radius_misfits(brightness, scale, softness / step)
        radii, weights, pooled = _clear_radii(fits)
        crowded = weights[radii > _CROWDED * fits.radii[-1]].sum() > 0.4 * weights[radii > 0].sum()
        if not crowded or min(brightness.shape) * scale / 2 < _LEAST_SIDE:
            break
        scale /= 2
    radii[radii == fits.radii[-1]] = 0
    unevenness = min((pooled * weights).sum(axis=(1, 2)).min(), (fits.softness * weights).sum())
    unevenness -= (pooled.min(axis=0) * weights).sum()
    # A blank cell follows its nearest detail, or its grain would stand out among smoothed neighbours.
    blank = fits.detail < min(_BLANK, fits.detail.max())
    evened = ndimage.median_filter(radii[nearest_known(blank)], 3, mode="nearest")
    # Where depth jumps, a cell holds some of both sides.
    least = ndimage.minimum_filter(evened, 3, mode="nearest")
    cautious = _CAUTION * np.where(least < _JUMP * evened, least, evened)
    return DepthMap(step * cautious, float(weights[evened > 0].sum()), float(unevenness))


def _clear_radii(fits: RadiusMisfits) -> tuple[Float64, Array, Array]:
    """Each cell's radius, or 0; its share of the detail; and its misfits, pooled with its neighbours'."""
    pooled = ndimage.gaussian_filter(fits.misfits, (0, _POOLING, _POOLING))
    radii, fall = fits.radii[pooled.argmin(axis=0)], pooled[0] - pooled.min(axis=0)
    is_clear = (
        (fall > _LEAST_FALL) & (fall > _LEAST_SHARE * pooled[0]) & (radii > _LEAST_RADIUS * fits.radii[1])
    )
    if fits.detail[is_clear].sum() > fits.detail.sum() / 2:
        # Where most is out of focus, less proof is asked of a cell that agrees with the rest.
        is_clear |= np.abs(np.log(radii / np.median(radii[is_clear]))) < -np.log(_JUMP)
    return np.where(is_clear, radii, 0), fits.detail / fits.detail.sum(), pooled
