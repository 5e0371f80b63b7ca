"""The latent l0 image: the sharp picture as flat areas and step edges (Xu, Zheng and Jia 2013)."""

import math
from functools import partial

import numpy as np

from lprestore.blind.shake.periodic import PeriodicScene
from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.core.compiler import compiled
from lprestore.operators.fft.products import divide

_THRESHOLDS = 0.7, 0.008
_RELAXATION = 1.5
# A wide kernel leaves less of each edge, so lambda follows the kernel's energy, from that of a 15 px shake.
_USUAL_ENERGY, _ENERGY_POWER = 0.05, 0.7
_LEAST_LAM_OVER_VARIANCE = 0.7


def latent_image(
    periodic: PeriodicScene, kernel: Array, lam: float, area_weight: float = 0.0, steps: int = 11
) -> tuple[Float32, Float32]:
    """x and k * x, for the x that minimises |k * x - y|^2 / 2 + lam (the number of pixels with a gradient).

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
    data, (across, down) = periodic.spectrum(x), fourier.difference_powers()
    roughness, no_sums = np.stack([across + area_weight, np.ones_like(across)], axis=1), np.empty(0)

    def solve(weight: np.float32, part: slice, strip: Complex64) -> None:
        spectra = strip.view(np.float32), data[part].view(np.float32), response[part].view(np.float32)
        divide(*spectra, weight, weight * roughness[part], down, no_sums)

    for threshold in np.geomspace(*_THRESHOLDS, steps):
        edges = partial(strong_edges, x, threshold, scene.bounds, area_weight)
        fourier.filter(edges, partial(solve, np.float32(2 * lam / threshold**2)), x)
    predicted = periodic.filtered(x, response)
    periodic.refill(predicted, _RELAXATION)
    return x, predicted


def strong_edges(
    x: Float32, threshold: float, bounds: tuple[float, float], area_weight: float, top: int, out: Float32
) -> None:
    """Rows of D' shrink(D c) + area_weight shrink(c), where c = clip(x).

    A periodic gradient is kept or dropped whole, by its length.
    """
    lines = np.empty((5, x.shape[1] + 1), np.float32)
    _strong_edges(x, np.array([threshold, *bounds, area_weight], np.float32), top, out, lines)


@compiled
def _strong_edges(x: Float32, constants: Float32, top: int, out: Float32, lines: Float32) -> None:
    height, width = x.shape
    threshold, low, high, area_weight = constants[0], constants[1], constants[2], constants[3]
    across, down, above, here, below = lines[0], lines[1], lines[2], lines[3], lines[4]
    for row in range(top - 2, top + len(out)):
        down, above, here, below = above, down, below, here
        source, kept_across = x[(row + 1) % height], across[1:]
        for j in range(width):
            below[j] = min(max(source[j], low), high)
        below[width] = below[0]
        if row >= top - 1:
            for j in range(width):
                right, lower = here[j + 1] - here[j], below[j] - here[j]
                keep = np.float32(right * right + lower * lower > threshold * threshold)
                kept_across[j], down[j] = keep * right, keep * lower
            across[0] = across[width]
        if row >= top:
            result = out[row - top]
            for j in range(width):
                level = area_weight * np.float32(here[j] > threshold) * here[j]
                result[j] = across[j] - kept_across[j] + above[j] - down[j] + level
