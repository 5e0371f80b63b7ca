"""The non-negative kernel that best takes a latent image's edges to the blurred picture's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.periodic import PeriodicScene, at_origin, padded
from lprestore.core.arrays import Array, Complex64, Float32, Float64
from lprestore.core.compiler import bound, compiled
from lprestore.operators.fft.bound import run, transforms
from lprestore.operators.fft.plans import quick_size
from lprestore.operators.fft.products import multiply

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
    periodic: PeriodicScene, sharp: Complex64, residual: Float32, shape: tuple[int, ...], fit: FitSettings
) -> NormalEquations:
    """`residual` is y - k * x where that is trusted, and 0 elsewhere, which keeps the equations Toeplitz."""
    rows, columns = shape
    matched = sharp.conj()
    matched *= periodic.roughness / (1 + np.float32(fit.roll_off) * periodic.roughness)
    lags = np.arange(1 - rows, rows)[:, None], np.arange(1 - columns, columns)
    autocorrelation = periodic.fourier.picture(sharp, matched)[lags]
    correlation = periodic.filtered(residual, matched)[lags]
    near = correlation[rows // 2 : rows // 2 + rows, columns // 2 : columns // 2 + columns]
    return NormalEquations(
        autocorrelation, near, _DEVIATIONS_IN_MEDIAN * float(np.median(np.abs(correlation)))
    )


def fitted_kernel(equations: NormalEquations, kernel: Float32, fit: FitSettings) -> Float32:
    """Solve them over k >= 0, with a ridge and an l1 term that spares the path found so far."""
    (rows, columns), energy = kernel.shape, equations.energy
    if energy <= 0 or equations.chance <= 0:
        return kernel
    lags, chance = equations.autocorrelation / energy, equations.chance / energy
    path = ndimage.gaussian_filter(kernel, 1, mode="constant")
    target = Toeplitz(lags).times(kernel) + fit.relaxation / energy * equations.correlation
    target -= fit.sparsity * chance / (1 + path / (fit.path_level * chance))
    lags[rows - 2 : rows + 1, columns - 2 : columns + 1] += _SMOOTHNESS
    lags[rows - 1, columns - 1] += fit.ridge
    solution = Toeplitz(lags).non_negative_solution(target, kernel)
    return solution / solution.sum() if solution.any() else kernel


class Toeplitz:
    """A symmetric matrix that acts on kernels, given its entry for each lag."""

    def __init__(self, lags: Array) -> None:
        self._shape = quick_size(len(lags)), quick_size(lags.shape[1])
        self._fourier = fourier = transforms.of(self._shape)
        self._spectrum = fourier.spectrum(fourier.forward(at_origin(lags, self._shape))).real

    def times(self, kernel: Float32) -> Float32:
        spectrum = self._fourier.spectrum(self._fourier.forward(padded(kernel, self._shape)))
        return self._fourier.picture(spectrum, self._spectrum)[: len(kernel), : kernel.shape[1]]

    def non_negative_solution(self, target: Float32, start: Float32) -> Float32:
        """FISTA steps towards matrix k = target."""
        fourier, norm = self._fourier, self._spectrum.max()
        kernel, ahead = start.copy(), padded(start, self._shape)
        descent, moved = (1 - self._spectrum / norm).astype(np.complex64), np.empty_like(ahead)
        step = [
            *fourier.forward(ahead),
            bound(multiply, fourier.lines, descent.view(np.float32), len(ahead), np.float32(1)),
            *fourier.inverse(moved),
            bound(_project, moved, target / norm, np.zeros(1), kernel, ahead),
        ]
        run(_STEPS * step)
        return kernel


@compiled
def _project(moved: Float32, pull: Float32, done: Float64, kernel: Float32, ahead: Float32) -> None:
    """The end of a step. It counts itself in `done`."""
    momentum = np.float32(done[0] / (done[0] + 3))
    done[0] += 1
    for i in range(len(kernel)):
        for j in range(kernel.shape[1]):
            value = max(moved[i, j] + pull[i, j], np.float32(0))
            kernel[i, j], ahead[i, j] = value, value + momentum * (value - kernel[i, j])
