"""How well a kernel explains a blurred picture, in a way that does not favour "no blur".

The picture is whitened by a filter W that also undoes the kernel's phase. With the right kernel, the result's
gradient z is sparse. By a change of variables, twice the negative log-likelihood of a pixel is about

    mean log(local mean of |z|^2) - mean log |W|^2

The picture's own radial spectrum is divided out first, so that a kernel gains nothing by being merely soft.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32
from lprestore.operators.differences import difference
from lprestore.psf.blind.periodic import PeriodicScene, power
from lprestore.psf.blind.scene import Scene

_NOISE_RATIO = 0.003
_REFILL_RATIOS, _RELAXATION = (0.1, 0.025, 0.014, 0.01), 1.8
_RINGS = 6
_FLAT = 0.08
_ENTRY_COST = 15
_TINY = 1e-12


class Surprise(NamedTuple):
    spectrum: float
    """What the kernel's magnitude accounts for."""
    total: float
    """With the sparsity that its phase brings, and the cost of stating it."""


def surprise(scene: Scene, kernel: Array, side: int) -> Surprise:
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
    whitening = response.conj() / np.sqrt(variance * (passed + _TINY))
    weights = np.square(periodic.weights) + _TINY
    # A camera's noise is strongest on edges, and would speak for no blur. So sparsity is judged below it.
    whole, smooth = (
        _gradient_energy(periodic.filtered(periodic.blurred, whitening * band))
        for band in (1, np.exp(-roughness / 2))
    )
    sparsity = np.average(np.log(smooth / np.average(smooth, weights=weights) + _FLAT), weights=weights)
    spectrum = np.log(np.average(whole, weights=weights)) + np.log(variance[used]).mean()
    cost = _ENTRY_COST * np.count_nonzero(kernel) / scene.values.size
    return Surprise(float(spectrum), float(spectrum + sparsity + cost))


def _gradient_energy(picture: Float32) -> Float32:
    energy = np.square(difference(picture, 0)) + np.square(difference(picture, 1))
    return np.asarray(np.abs(ndimage.uniform_filter(energy, 2)) + _TINY)
