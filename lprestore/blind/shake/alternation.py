"""At one scale: a latent image for the kernel, then a kernel for the latent image, in turns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.fitting import (
    FitSettings,
    NormalEquations,
    fitted_kernel,
    normal_equations,
    toeplitz_product,
)
from lprestore.blind.shake.latent_image import latent_image
from lprestore.blind.shake.periodic import PeriodicScene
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


def improved(kernel: Float32, scene: Scene, schedule: Alternation, area_weight: float = 0.0) -> Float32:
    return improved_together([kernel], [scene], np.ones((1, 1)), schedule, area_weight)[0]


def improved_together(
    kernels: Sequence[Float32],
    scenes: Sequence[Scene],
    ties: Array,
    schedule: Alternation,
    area_weight: float,
) -> list[Float32]:
    """A kernel for each scene. Kernel i is fitted to every scene j, with the weight `ties[i, j]`."""
    periodics = [PeriodicScene(scene, kernels[0].shape) for scene in scenes]
    weights, fitted, kernels = list(map(trusted, periodics, kernels)), list(kernels), list(kernels)
    equations: dict[int, NormalEquations] = {}

    def observe(lam: float, index: int) -> None:
        periodic, kernel = periodics[index], kernels[index]
        sharp, predicted = latent_image(periodic, kernel, lam, area_weight)
        residual = weights[index] * (periodic.blurred - predicted)
        equations[index] = normal_equations(periodic, sharp, residual, kernel.shape, schedule.fit)

    for lam in np.geomspace(schedule.first_lam, schedule.last_lam, schedule.rounds):
        in_parallel(partial(observe, lam), range(len(scenes)))
        each = [equations[index] for index in range(len(scenes))]
        for index, own in enumerate(_pooled(each, kernels, ties, schedule.fit) if len(each) > 1 else each):
            last = fitted[index]
            fitted[index] = pruned(fitted_kernel(own, kernels[index], schedule.fit), schedule.faint)
            ahead = np.maximum(fitted[index] + _MOMENTUM * (fitted[index] - last), 0)
            kernels[index] = ahead / ahead.sum()
    return fitted


def _pooled(
    equations: Sequence[NormalEquations], kernels: Sequence[Float32], ties: Array, fit: FitSettings
) -> Iterator[NormalEquations]:
    """Locally weighted least squares. A scene with few edges thus takes its kernel from its neighbours."""
    energies = np.array([max(each.energy, 0) for each in equations])
    # Between equal votes and votes by contrast, so that one bright sign does not decide for the frame.
    ties = (ties / np.sqrt(energies + 0.05 * energies.mean() + 1e-12)).astype(np.float32)
    targets = [
        fit.relaxation * each.correlation + toeplitz_product(each.autocorrelation, kernel)
        for each, kernel in zip(equations, kernels, strict=True)
    ]
    sums = (np.tensordot(ties, parts, 1) for parts in ([each.autocorrelation for each in equations], targets))
    chances = np.sqrt(ties**2 @ [each.chance**2 for each in equations])
    for lags, target, chance, kernel in zip(*sums, chances, kernels, strict=True):
        yield NormalEquations(lags, (target - toeplitz_product(lags, kernel)) / fit.relaxation, float(chance))


def trusted(periodic: PeriodicScene, kernel: Float32) -> Float32:
    """Weights that avoid all that a clipped light may have lit: its streak would pass for a sharp line."""
    if periodic.scene.missing.any():
        extents = np.ptp(spans(kernel, 0.03), axis=1)
        for reach in (2, 1, 0.5):
            lit = ndimage.maximum_filter(periodic.scene.missing, (reach * extents).astype(int) + 3 | 1)
            if 1 - lit.mean() >= _LEAST_TRUSTED_SHARE:
                return np.asarray(periodic.weights * ndimage.uniform_filter(periodic.padded(~lit), 5))
    return periodic.weights
