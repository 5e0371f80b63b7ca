"""How well a kernel explains a blurred picture, in a way that does not favour "no blur".

Its magnitude is judged by the picture's spectrum. Whitened by a filter W, a pixel's negative
log-likelihood is

    (log mean |gradient|^2 - mean log |W|^2) / 2

The picture's own radial spectrum is divided out first, so that a kernel gains nothing by being merely soft.
Its phase is judged by a Wiener restoration, whose gradients are few and strong if the kernel is right. And a
camera draws one thin line, so pieces, thickness and clutter count against a kernel.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.periodic import PeriodicScene, power
from lprestore.blind.shake.scene import Scene
from lprestore.core.arrays import Array, Float32
from lprestore.operators import differences

_NOISE_RATIO, _WIENER_RATIO = 0.003, 0.01
_REFILL_RATIOS, _RELAXATION = (0.1, 0.025, 0.014, 0.01), 1.8
_RINGS = 6
_FLAT, _FAINT = 0.05, 0.1
# These were fitted together, to rank kernels as the true pictures do.
_STRENGTH_WEIGHT, _PIECE_COST, _THICKNESS_COST, _ENTRY_COST = 0.18, 0.115, 0.25, 65
_LEAST_PIXELS = 40_000
_TINY = 1e-12


class NegativeLogLikelihood(NamedTuple):
    spectrum: float
    """What the kernel's magnitude accounts for."""
    total: float
    """With the sparsity that its phase brings, and the cost of its shape."""


def negative_log_likelihood(scene: Scene, kernel: Array, side: int) -> NegativeLogLikelihood:
    """Lower is better. Values compare for one scene and one `side`, which no kernel exceeds."""
    periodic = PeriodicScene(scene, (side, side))
    response, roughness = periodic.response(kernel), periodic.roughness
    passed = power(response)
    for ratio in _REFILL_RATIOS:
        periodic.refill(
            periodic.filtered(periodic.blurred, passed / (passed + ratio * roughness)), _RELAXATION
        )
    variance = passed + _NOISE_RATIO * roughness
    rings = (_RINGS * np.sqrt(np.sqrt(roughness))).astype(int)
    blurred = periodic.spectrum(periodic.blurred)
    whitened = power(blurred) * roughness / variance
    sums, counts = (np.bincount(rings.ravel(), each, 2 * _RINGS) for each in (whitened.ravel(), None))
    variance *= (sums / np.maximum(counts, 1) + 1e-6).astype(np.float32)[rings]
    whitening = response.conj() / np.sqrt(variance * (passed + _TINY))
    weights = np.square(periodic.weights) + _TINY
    white, restored = (
        _gradient_energy(periodic.fourier.picture(blurred, each))
        for each in (whitening, response.conj() / (passed + _WIENER_RATIO * roughness))
    )
    spectrum = np.log(np.average(white, weights=weights)) + np.log(variance).mean()
    strength = np.average(restored, weights=weights)
    sparsity = np.average(np.log(restored / strength + _FLAT), weights=weights)
    fit = spectrum + sparsity - _STRENGTH_WEIGHT * np.log(strength)
    return NegativeLogLikelihood(float(spectrum), float(fit + _shape_cost(kernel, scene.values.size)))


def _shape_cost(kernel: Array, pixels: int) -> float:
    _, pieces = ndimage.label(kernel > _FAINT * kernel.max(), np.ones((3, 3)))
    return float(
        _PIECE_COST * np.log(pieces)
        + _THICKNESS_COST * np.log(np.square(kernel).sum() / differences.roughness(kernel))
        + _ENTRY_COST * np.count_nonzero(kernel) / max(pixels, _LEAST_PIXELS)
    )


def _gradient_energy(picture: Float32) -> Float32:
    energy = sum(np.square(differences.difference(picture, axis)) for axis in range(2))
    return np.asarray(np.abs(ndimage.uniform_filter(energy, 2)) + _TINY)
