"""How well a kernel explains a blurred picture, in a way that does not favour "no blur".

The picture is whitened by a filter W that also undoes the kernel's phase. With the right kernel, the result's
gradient z is sparse. By a change of variables, twice the negative log-likelihood of a pixel is about

    mean log(local mean of |z|^2) - mean log |W|^2

The picture's own radial spectrum is divided out first, so that a kernel gains nothing by being merely soft.
"""

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array
from lprestore.operators.differences import difference
from lprestore.psf.blind.periodic import PeriodicScene, power
from lprestore.psf.blind.scene import Scene

_NOISE_RATIO = 0.003
_REFILL_RATIOS, _RELAXATION = (0.1, 0.025, 0.014, 0.01), 1.8
_RINGS = 6
_FLAT = 0.02
_TINY = 1e-12


def surprise(scene: Scene, kernel: Array, side: int) -> float:
    """Lower is better. Values compare for one scene and one `side`, which no kernel exceeds."""
    periodic = PeriodicScene(scene, (side, side))
    response, roughness, used = periodic.response(kernel), periodic.roughness, periodic.used
    passed = power(response)
    for ratio in _REFILL_RATIOS:
        periodic.refill(
            periodic.filtered(periodic.blurred, passed / (passed + ratio * roughness)), _RELAXATION
        )
    variance = passed + _NOISE_RATIO * roughness
    rings = (_RINGS * np.sqrt(np.sqrt(roughness))).astype(int)
    whitened = power(periodic.spectrum(periodic.blurred)) * roughness / variance
    sums, counts = (
        np.bincount(rings[used].ravel(), each, 2 * _RINGS) for each in (whitened[used].ravel(), None)
    )
    variance *= (sums / np.maximum(counts, 1) + 1e-6).astype(np.float32)[rings]
    sharp = periodic.filtered(periodic.blurred, response.conj() / np.sqrt(variance * (passed + _TINY)))
    energy = ndimage.uniform_filter(np.square(difference(sharp, 0)) + np.square(difference(sharp, 1)), 2)
    weights = np.square(periodic.weights) + _TINY
    floor = _FLAT * np.average(energy, weights=weights) + _TINY
    return float(np.average(np.log(np.abs(energy) + floor), weights=weights) + np.log(variance[used]).mean())
