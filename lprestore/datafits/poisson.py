"""Photon noise: the Kullback-Leibler divergence m - n + n log(n / m), with n = y - root and m = z - root.

The variance of a pixel is gain (z - root). Read noise lowers the root below the camera's offset, which is
the shifted Poisson model (Snyder, Hammoud and White 1993).
"""

import math
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled
from lprestore.datafits.base import Noise, Strip

_TINY = np.float32(1e-30)


@dataclass(frozen=True)
class Poisson:
    y: Float32
    root: float
    weight: float
    """A typical pixel's m, so that there the term is about (z - y)^2 / 2."""

    @classmethod
    def fitted(cls, y: Float32, noise: Noise) -> "Poisson":
        return cls(y, noise.root, noise.level - noise.root)

    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        root, scaled_step = np.float32(self.root), np.float32(step * self.weight)
        _prox(self.y[where].ravel(), root, t.ravel(), scaled_step, out.ravel())

    def value(self, where: Strip, z: Float32) -> Float32:
        counts = np.maximum(self.y[where] - self.root, 0, dtype=np.float64)
        means = np.maximum(z - self.root, 1e-4 * self.weight, dtype=np.float64)
        divergence = means - counts + counts * np.log(np.maximum(counts, _TINY) / means)
        return np.asarray(self.weight * divergence, np.float32)


@compiled
def _prox(y: Float32, root: np.float32, t: Float32, step: np.float32, out: Float32) -> None:
    """The positive root of m^2 - c m - step n, in the form that loses no digits."""
    for j in range(len(out)):
        c, product = np.float32(0.5) * (t[j] - root - step), step * max(y[j] - root, np.float32(0))
        larger = abs(c) + math.sqrt(c * c + product)
        out[j] = root + (larger if c > 0 else product / (larger + _TINY))
