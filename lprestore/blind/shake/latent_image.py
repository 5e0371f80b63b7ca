"""The latent l0 image: the sharp picture as flat areas and step edges (Xu, Zheng and Jia 2013)."""

import math

import numpy as np

from lprestore.blind.shake.periodic import PeriodicScene
from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import bound, compiled
from lprestore.operators.fft.bound import run
from lprestore.operators.fft.products import divide

_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.7, 0.008
_RELAXATION = 1.5
# A wide kernel leaves less of each edge, so lambda follows the kernel's energy, from that of a 15 px shake.
_USUAL_ENERGY, _ENERGY_POWER = 0.05, 0.7
_LEAST_LAM_OVER_VARIANCE = 0.7


def latent_image(
    periodic: PeriodicScene, kernel: Array, lam: float, area_weight: float = 0.0, steps: int = 11
) -> tuple[Complex64, Float32]:
    """The spectrum of x, and k * x. x minimises |k * x - y|^2 / 2 + lam (the pixels with a gradient).

    A pixel that is not 0 counts too, `area_weight` = a times. By half-quadratic splitting, while a threshold
    t falls and w = 2 lam / t^2:

        c = clip(x, black, white)
        g = D c, where that is longer than t;  u = c, where that is above t
        x = (K'K + w D'D + w a)^-1 (K'y + w D'g + w a u)

    The unobserved part of y is then moved towards k * x, for the next call.
    """
    scene, fourier = periodic.scene, periodic.fourier
    lam *= math.pow(float(np.square(kernel).sum()) / _USUAL_ENERGY, _ENERGY_POWER)
    lam = max(lam, _LEAST_LAM_OVER_VARIANCE * scene.noise**2)
    response, x = periodic.response(kernel), periodic.blurred.copy()
    edges, lines = np.empty_like(x), np.empty((5, x.shape[1] + 1), np.float32)
    roughness = np.stack([periodic.across + np.float32(area_weight), np.ones_like(periodic.across)], axis=1)
    constants, damping = np.array([0, 0, *scene.bounds, area_weight], np.float32), np.empty_like(roughness)
    spectra = fourier.lines, periodic.spectrum(x).view(np.float32), response.view(np.float32)
    solve = [
        bound(strong_edges, x, constants, edges, lines),
        *fourier.forward(edges),
        bound(divide, *spectra, np.float32(1), damping, periodic.down, np.empty(0)),
    ]
    calls, later_calls = solve, fourier.inverse(x) + solve
    for step in range(steps):
        threshold = _FIRST_THRESHOLD * (_LAST_THRESHOLD / _FIRST_THRESHOLD) ** (step / (steps - 1))
        constants[0], constants[1] = threshold, 2 * lam / threshold**2
        np.multiply(constants[1], roughness, out=damping)
        run(calls)
        calls = later_calls
    sharp = fourier.spectrum([])
    predicted = fourier.picture(sharp, response)
    periodic.refill(predicted, _RELAXATION)
    return sharp, predicted


@compiled
def strong_edges(x: Float32, constants: Float32, out: Float32, lines: Float32) -> None:
    """w (D' shrink(D c) + a shrink(c)), where c = clip(x), for the `constants` t, w, black, white and a.

    A periodic gradient is kept or dropped whole, by its length.
    """
    height, width = x.shape
    threshold, weight, area_weight = constants[0], constants[1], constants[4]
    low, high = constants[2], constants[3]
    across, down, above, here, below = lines[0], lines[1], lines[2], lines[3], lines[4]
    for row in range(-2, height):
        down, above, here, below = above, down, below, here
        source, kept_across = x[(row + 1) % height], across[1:]
        for j in range(width):
            below[j] = min(max(source[j], low), high)
        below[width] = below[0]
        if row >= -1:
            for j in range(width):
                right, lower = here[j + 1] - here[j], below[j] - here[j]
                keep = np.float32(right * right + lower * lower > threshold * threshold)
                kept_across[j], down[j] = keep * right, keep * lower
            across[0] = across[width]
        if row >= 0:
            result = out[row]
            for j in range(width):
                level = area_weight * np.float32(here[j] > threshold) * here[j]
                result[j] = weight * (across[j] - kept_across[j] + above[j] - down[j] + level)
