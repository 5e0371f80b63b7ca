"""At one scale: a latent image for the kernel, then a kernel for the latent image, in turns."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.fitting import FitSettings, fitted_kernel
from lprestore.blind.shake.latent_image import latent_image
from lprestore.blind.shake.periodic import PeriodicScene
from lprestore.blind.shake.scene import Scene
from lprestore.blind.shake.shaping import pruned, spans
from lprestore.core.arrays import Float32
from lprestore.core.stopping import stop_if_asked

_MOMENTUM = 0.5
_LEAST_TRUSTED_SHARE = 0.25


@dataclass(frozen=True)
class Alternation:
    """Lambda falls, so the strong edges lead and the finer ones follow."""

    first_lam: float
    last_lam: float
    rounds: int
    fit: FitSettings
    faint: float = 0.01
    """What is pruned from each fit, as a share of its peak."""


def improved(kernel: Float32, scene: Scene, schedule: Alternation, area_weight: float = 0.0) -> Float32:
    periodic = PeriodicScene(scene, kernel.shape)
    weights, fitted = trusted(periodic, kernel), kernel
    for lam in np.geomspace(schedule.first_lam, schedule.last_lam, schedule.rounds):
        stop_if_asked()
        sharp, predicted = latent_image(periodic, kernel, lam, area_weight)
        residual = weights * (periodic.blurred - predicted)
        fitted, last = (
            pruned(fitted_kernel(periodic, sharp, residual, kernel, schedule.fit), schedule.faint),
            fitted,
        )
        kernel = np.maximum(fitted + _MOMENTUM * (fitted - last), 0)
        kernel /= kernel.sum()
    return fitted


def trusted(periodic: PeriodicScene, kernel: Float32) -> Float32:
    """Weights that avoid all that a clipped light may have lit: its streak would pass for a sharp line."""
    if periodic.scene.missing.any():
        extents = np.ptp(spans(kernel, 0.03), axis=1)
        for reach in (2, 1, 0.5):
            lit = ndimage.maximum_filter(periodic.scene.missing, (reach * extents).astype(int) + 3 | 1)
            if 1 - lit.mean() >= _LEAST_TRUSTED_SHARE:
                return np.asarray(periodic.weights * ndimage.uniform_filter(periodic.padded(~lit), 5))
    return periodic.weights
