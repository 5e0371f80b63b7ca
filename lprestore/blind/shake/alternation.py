"""At one scale: a latent image for the kernel, then a kernel for the latent image, in turns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.fitting import (
    FitSettings,
    NormalEquations,
    Toeplitz,
    fitted_kernel,
    normal_equations,
)
from lprestore.blind.shake.latent_image import latent_image
from lprestore.blind.shake.periodic import PeriodicScene, padded
from lprestore.blind.shake.scene import Scene
from lprestore.blind.shake.shaping import pruned, spans
from lprestore.core.arrays import Array, Float32
from lprestore.core.threads import in_parallel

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
    steps: int = 11
    """Of each latent image."""


def improved(kernel: Float32, scene: Scene, schedule: Alternation, area_weight: float = 0.0) -> Float32:
    return np.asarray(improved_together(kernel[None], [scene], np.ones((1, 1)), schedule, area_weight)[0])


def improved_together(
    kernels: Float32, scenes: Sequence[Scene], ties: Array, schedule: Alternation, area_weight: float
) -> Float32:
    """A kernel for each scene. Kernel i is fitted to every scene j, with the weight `ties[i, j]`."""
    periodics = [PeriodicScene(scene, kernels.shape[1:]) for scene in scenes]
    weights, fitted, fit = list(map(trusted, periodics, kernels)), kernels, schedule.fit

    def observed(lam: float, kernels: Float32, index: int) -> NormalEquations:
        periodic = periodics[index]
        sharp, predicted = latent_image(periodic, kernels[index], lam, area_weight, schedule.steps)
        residual = weights[index] * (periodic.blurred - predicted)
        return normal_equations(periodic, sharp, residual, kernels.shape[1:], fit)

    def refitted(problem: tuple[NormalEquations, Float32]) -> Float32:
        return pruned(fitted_kernel(*problem, fit), schedule.faint)

    for lam in np.geomspace(schedule.first_lam, schedule.last_lam, schedule.rounds):
        equations = in_parallel(partial(observed, lam, kernels), range(len(scenes)))
        equations = _pooled(equations, kernels, ties, fit) if len(scenes) > 1 else equations
        last, fitted = fitted, np.array(in_parallel(refitted, list(zip(equations, kernels, strict=True))))
        kernels = np.array(
            [each / each.sum() for each in np.maximum(fitted + _MOMENTUM * (fitted - last), 0)]
        )
    return fitted


def _pooled(
    equations: Sequence[NormalEquations], kernels: Float32, ties: Array, fit: FitSettings
) -> list[NormalEquations]:
    """Locally weighted least squares. A scene with few edges thus takes its kernel from its neighbours."""
    energies = np.array([max(each.energy, 0) for each in equations])
    # Between equal votes and votes by contrast, so that one bright sign does not decide for the frame.
    ties = (ties / np.sqrt(energies + 0.05 * energies.mean() + 1e-12)).astype(np.float32)
    lags, correlations, chances = map(np.array, zip(*equations, strict=True))

    def explained(lags: Array) -> Array:
        return np.array([Toeplitz(a).times(k) / fit.relaxation for a, k in zip(lags, kernels, strict=True)])

    targets = correlations + explained(lags)
    lags, targets = np.tensordot(ties, lags, 1), np.tensordot(ties, targets, 1)
    correlations = targets - explained(lags)
    return list(map(NormalEquations, lags, correlations, np.sqrt(ties**2 @ chances**2).tolist()))


def trusted(periodic: PeriodicScene, kernel: Float32) -> Float32:
    """Weights that avoid all that a clipped light may have lit: its streak would pass for a sharp line."""
    if periodic.scene.missing.any():
        extents = np.ptp(spans(kernel, 0.03), axis=1)
        for reach in (2, 1, 0.5):
            lit = ndimage.maximum_filter(periodic.scene.missing, (reach * extents).astype(int) + 3 | 1)
            if 1 - lit.mean() >= _LEAST_TRUSTED_SHARE:
                return np.asarray(periodic.weights * ndimage.uniform_filter(padded(~lit, periodic.shape), 5))
    return periodic.weights
