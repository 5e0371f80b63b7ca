"""Periodic forward differences, in plain NumPy."""

import numpy as np

from lprestore.core.arrays import Float32


def difference(x: Float32, axis: int) -> Float32:
    return np.roll(x, -1, axis) - x


def difference_adjoint(d: Float32, axis: int) -> Float32:
    return np.roll(d, 1, axis) - d
