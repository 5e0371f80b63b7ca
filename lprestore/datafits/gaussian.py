"""Gaussian noise, with a weight for each pixel: w (z - y)^2 / 2."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled
from lprestore.datafits.base import Noise, Strip


@dataclass(frozen=True)
class Gaussian:
    y: Float32
    weights: Float32
    """Each pixel's precision, relative to that of a typical one."""

    @classmethod
    def fitted(cls, y: Float32, noise: Noise) -> "Gaussian":
        return cls(y, noise.weights())

    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        _prox(self.y[where].ravel(), self.weights[where].ravel(), t.ravel(), np.float32(step), out.ravel())

    def value(self, where: Strip, z: Float32) -> Float32:
        return np.asarray(self.weights[where] * np.square(z - self.y[where]) / 2)


@compiled
def _prox(y: Float32, weights: Float32, t: Float32, step: np.float32, out: Float32) -> None:
    for j in range(len(out)):
        out[j] = y[j] + (t[j] - y[j]) / (np.float32(1) + step * weights[j])
