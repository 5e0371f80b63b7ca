"""The non-negative kernel that best takes a latent image's edges to the blurred picture's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from lprestore.blind.shake.periodic import PeriodicScene
from lprestore.core.arrays import Array, Float32

_STEPS = 20
_SMOOTHNESS = 0.01 * np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], np.float32)
_DEVIATIONS_IN_MEDIAN = 1.48


@dataclass(frozen=True)
class FitSettings:
    """How the fit of a kernel is regularised."""

    relaxation: float
    """The latent image has absorbed much of the kernel's error, so what is left counts this many times."""
    roll_off: float
    """Frequencies are weighed by |D|^2 / (1 + roll_off |D|^2): as gradients, but for the noisiest."""
    sparsity: float
    """The l1 weight far from the path, in deviations of a chance correlation."""
    path_level: float
    """The density, in the same units, at which that weight is halved."""
    ridge: float = 0.05
    """The latent image was made from the blurred one's noise too, which draws a plain fit to a point."""


class NormalEquations(NamedTuple):
    """Of |k * x - y|^2 / 2, for the change to a kernel. They are Toeplitz, and those of windows add up."""

    autocorrelation: Float32
    """Of the latent image, at every lag between two entries of the kernel."""
    correlation: Float32
    """Of the latent image with the residual, at each entry of the kernel."""
    chance: float
    """The deviation of a correlation that is there by chance."""

    @property
    def energy(self) -> float:
        return float(self.autocorrelation[len(self.correlation) - 1, self.correlation.shape[1] - 1])


def normal_equations(
    periodic: PeriodicScene, sharp: Float32, residual: Float32, shape: tuple[int, ...], fit: FitSettings
) -> NormalEquations:
    """`residual` is y - k * x where that is trusted, and 0 elsewhere, which keeps the equations Toeplitz."""
    rows, columns = shape
    matched = periodic.spectrum(sharp).conj()
    matched *= periodic.roughness / (1 + np.float32(fit.roll_off) * periodic.roughness)
    lags = np.ix_(np.arange(1 - rows, rows), np.arange(1 - columns, columns))
    autocorrelation, correlation = (periodic.filtered(each, matched)[lags] for each in (sharp, residual))
    near = correlation[rows // 2 : rows // 2 + rows, columns // 2 : columns // 2 + columns]
    return NormalEquations(
        autocorrelation, near, _DEVIATIONS_IN_MEDIAN * float(np.median(np.abs(correlation)))
    )


def fitted_kernels(equations: Sequence[NormalEquations], kernels: Float32, fit: FitSettings) -> Float32:
    """Solve each kernel's over k >= 0, with a ridge and an l1 term that spares the path found so far."""
    (rows, columns), fitted = kernels.shape[1:], kernels.copy()
    if not (informed := [n for n, each in enumerate(equations) if each.energy > 0 and each.chance > 0]):
        return fitted
    equations, kernels = [equations[n] for n in informed], kernels[informed]
    lags = np.array([each.autocorrelation / each.energy for each in equations])
    targets = Toeplitz(lags).times(kernels)
    paths = ndimage.gaussian_filter(kernels, 1, mode="constant", axes=(1, 2))
    for each, target, path in zip(equations, targets, paths, strict=True):
        chance = each.chance / each.energy
        target += fit.relaxation / each.energy * each.correlation
        target -= fit.sparsity * chance / (1 + path / (fit.path_level * chance))
    lags[:, rows - 2 : rows + 1, columns - 2 : columns + 1] += _SMOOTHNESS
    lags[:, rows - 1, columns - 1] += fit.ridge
    for n, solution in zip(informed, _non_negative_solutions(Toeplitz(lags), targets, kernels), strict=True):
        if solution.any():
            fitted[n] = solution / solution.sum()
    return fitted


class Toeplitz:
    """For each of a stack of kernels a symmetric matrix that acts on it, given its entry for each lag."""

    def __init__(self, lags: Array) -> None:
        self._shape = [fft.next_fast_len(side, real=True) for side in lags.shape[1:]]
        placed = np.zeros((len(lags), *self._shape), np.float32)
        placed[:, *np.ix_(*(np.arange(side) - side // 2 for side in lags.shape[1:]))] = lags
        self._spectra = fft.rfft2(placed).real.copy()
        self.norms = self._spectra.max(axis=(1, 2), keepdims=True)

    def times(self, kernels: Float32) -> Float32:
        (height, width), (rows, columns) = self._shape, kernels.shape[1:]
        product = self._spectra * fft.fft(fft.rfft(kernels, width), height, axis=1)
        return np.asarray(fft.irfft(fft.ifft(product, axis=1)[:, :rows], width)[..., :columns])


def _non_negative_solutions(matrices: Toeplitz, targets: Array, starts: Float32) -> Float32:
    """FISTA steps towards matrix k = target."""
    kernels = extrapolated = starts
    for step in range(_STEPS):
        moved = extrapolated - (matrices.times(extrapolated) - targets) / matrices.norms
        kernels, last = np.maximum(moved, 0), kernels
        extrapolated = kernels + step / (step + 3) * (kernels - last)
    return kernels
