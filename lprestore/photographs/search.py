"""`find_blur`: the kind and the size of a photograph's blur."""

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.iteration import Watch
from lprestore.photographs.finding import Finding, left_alone
from lprestore.photographs.shape_fit import fit_disk, fit_motion
from lprestore.photographs.spectrum import Spectrum
from lprestore.psf.blind.search import find_shake
from lprestore.psf.shapes import gaussian

_LEAST_SIDE = 48
_LEAST_SOFTNESS = 0.8


def find_blur(pixels: Array, linear: bool | None, watch: Watch) -> Finding:
    """`pixels` is (rows, columns, channels). If `linear` is None, it is chosen too."""
    if min(pixels.shape[:2]) < _LEAST_SIDE:
        return left_alone("unknown", "too few pixels to tell the blur from", pixels.shape)
    spectrum = Spectrum(np.nan_to_num(pixels.mean(axis=2, dtype=np.float32)))
    soft, disk, motion = spectrum.fit(np.ones((1, 1))), fit_disk(spectrum), fit_motion(spectrum)
    shake = find_shake(pixels, linear=linear, progress=watch.progress)
    options = [
        (disk.fit.misfit * 1.05, Finding("defocus", "defocus", disk.kernel, disk.name)),
        (motion.fit.misfit * 1.05, Finding("motion", "straight motion", motion.kernel, motion.name)),
        (spectrum.fit(shake.kernel).misfit * 1.1, Finding("shake", "camera shake", shake.kernel)),
    ]
    misfit, best = min(options, key=lambda option: option[0])
    if misfit < soft.misfit:
        return best
    if (sigma := round(soft.softness, 2)) >= _LEAST_SOFTNESS:
        return Finding("softness", "softness", gaussian(sigma), f"gaussian:{sigma:g}")
    return left_alone("none", "no blur", pixels.shape)
