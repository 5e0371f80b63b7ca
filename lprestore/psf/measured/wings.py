"""Taking the noise out of a measured PSF's faint wings. Cut off at 0, it would pass for light."""

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Float64

_SIGNIFICANT_DEVIATIONS = 4
_SMOOTHINGS = (0.8, 1.6)
_RING_PIXELS = 1.5


def with_quiet_wings(psf: Float64, noise: float) -> Float64:
    """Each part is smoothed until it stands clear of the noise. What never does is averaged in rings."""
    quiet, lost, left = psf.copy(), np.ones(psf.shape, bool), noise
    for sigma in (*_SMOOTHINGS, None):
        lost &= np.minimum(quiet, ndimage.uniform_filter(quiet, 3)) < _SIGNIFICANT_DEVIATIONS * left
        if sigma:
            total, count = (ndimage.gaussian_filter(each * lost, sigma) for each in (psf, np.ones(psf.shape)))
            quiet[lost] = total[lost] / count[lost]
            left = noise / (2 * sigma * np.sqrt(np.pi)) ** (psf.ndim / 2)
    *planes, rows, columns = np.indices(psf.shape)
    rings = (np.hypot(rows - psf.shape[-2] // 2, columns - psf.shape[-1] // 2) / _RING_PIXELS).astype(int)
    labels = rings + (rings.max() + 1) * sum(planes)
    means = np.bincount(labels.ravel(), np.where(lost, psf, quiet).ravel()) / np.bincount(
        labels.ravel()
    ).clip(1)
    return np.where(lost, means[labels], quiet)
