"""Periodic forward differences, in plain NumPy."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64


@dataclass(frozen=True)
class Quadratic:
    """Q = identity I + first (Dx'Dx + Dy'Dy) + mixed (DxDy)'(DxDy)."""

    identity: float = 0.0
    first: float = 0.0
    mixed: float = 0.0


def difference(x: Float32, axis: int) -> Float32:
    return np.roll(x, -1, axis) - x


def difference_power(frequencies: Array) -> Float64:
    """|D|^2, at frequencies in cycles a pixel."""
    return np.asarray(4 * np.sin(np.pi * frequencies) ** 2)


def difference_adjoint(d: Float32, axis: int) -> Float32:
    return np.roll(d, 1, axis) - d


def roughness(kernel: Array) -> float:
    """The sum of the squared differences along every axis, with zeros all round."""
    energy, turned = np.square(kernel).sum(), (kernel.swapaxes(0, axis) for axis in range(kernel.ndim))
    return 2 * float(sum(energy - (each[1:] * each[:-1]).sum() for each in turned))
