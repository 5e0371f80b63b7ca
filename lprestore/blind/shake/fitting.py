"""The non-negative kernel that best takes a latent image's edges to the blurred picture's."""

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


def fitted_kernel(equations: NormalEquations, kernel: Float32, fit: FitSettings) -> Float32:
    """Solve them over k >= 0, with a ridge and an l1 term that spares the path found so far."""
    (rows, columns), energy = kernel.shape, equations.energy
    if not energy > 0 or not equations.chance > 0:
        return kernel
    lags, chance = equations.autocorrelation / energy, equations.chance / energy
    path = ndimage.gaussian_filter(kernel, 1, mode="constant")
    target = fit.relaxation / energy * equations.correlation + toeplitz_product(lags, kernel)
    target -= fit.sparsity * chance / (1 + path / (fit.path_level * chance))
    lags[rows - 2 : rows + 1, columns - 2 : columns + 1] += _SMOOTHNESS
    lags[rows - 1, columns - 1] += fit.ridge
    solution = _non_negative_solution(_Toeplitz(lags), target, kernel)
    return solution / solution.sum() if solution.any() else kernel


def toeplitz_product(lags: Float32, kernel: Float32) -> Float32:
    return _Toeplitz(lags).times(kernel)


class _Toeplitz:
    """A symmetric matrix that acts on a kernel, given its entry for each lag."""

    def __init__(self, lags: Array) -> None:
        self._shape = [fft.next_fast_len(side, real=True) for side in lags.shape]
        placed = np.zeros(self._shape, np.float32)
        placed[np.ix_(*(np.arange(side) - side // 2 for side in lags.shape))] = lags
        self._spectrum = fft.rfft2(placed).real.copy()
        self.norm = float(self._spectrum.max())

    def times(self, kernel: Float32) -> Float32:
        height, width = self._shape
        product = self._spectrum * fft.fft(fft.rfft(kernel, width), height, axis=0)
        return np.asarray(fft.irfft(fft.ifft(product, axis=0)[: len(kernel)], width)[:, : kernel.shape[1]])


def _non_negative_solution(matrix: _Toeplitz, target: Array, start: Float32) -> Float32:
    """FISTA steps towards matrix k = target."""
    kernel = extrapolated = start
    for step in range(_STEPS):
        moved = extrapolated - (matrix.times(extrapolated) - target) / matrix.norm
        kernel, last = np.maximum(moved, 0), kernel
        extrapolated = kernel + step / (step + 3) * (kernel - last)
    return kernel
