"""The picture as flat areas and step edges: a strongly regularised restoration at p = 0."""

from functools import partial

import numpy as np

from lprestore.core.arrays import Float32, Float64
from lprestore.core.compiler import compiled
from lprestore.deconvolution.boundary.padding import PaddedPicture, pad_picture
from lprestore.deconvolution.units import Units
from lprestore.deconvolution.x_update import ConvolutionXUpdate
from lprestore.operators.differences import Quadratic

_ITERATIONS = 14
_FIRST_THRESHOLD = 0.3
_LAST_WEIGHT = 100.0
_NOISE_RATIO = 0.02
_UNCHANGED = Units(0.0, 1.0, opponent=False)


def cartoon(blurred: Float32, kernel: Float64, lam: float) -> tuple[Float32, PaddedPicture]:
    """Minimise |k * x - y|^2 / 2 + lam (the number of pixels with a gradient), by splitting.

    Both results are whole frames: x, and y with its border filled.
    """
    frame = pad_picture(blurred[..., None], kernel, _UNCHANGED, False, _NOISE_RATIO)
    data, x = ConvolutionXUpdate(frame, kernel), frame.planes[0].copy()
    for weight in np.geomspace(2 * lam / _FIRST_THRESHOLD**2, _LAST_WEIGHT, _ITERATIONS):
        data.solve(0, partial(_pull, x, np.float32(2 * lam / weight)), Quadratic(first=1.0), weight, x)
    return x, frame


def _pull(x: Float32, squared_threshold: np.float32, top: int, out: Float32) -> None:
    _shrunk_adjoint(x, squared_threshold, top, out, np.empty((4, x.shape[1] + 1), np.float32))


@compiled
def _shrunk_adjoint(
    x: Float32, squared_threshold: np.float32, top: int, out: Float32, lines: Float32
) -> None:
    """Rows of D' shrink(D x), where a gradient is kept or dropped whole, by its length."""
    height, width = x.shape
    across, down, above, line = lines[0], lines[1], lines[2], lines[3]
    for row in range(top - 1, top + len(out)):
        down, above = above, down
        here, below, kept_across = x[row % height], x[(row + 1) % height], across[1:]
        for j in range(width):
            line[j] = here[j]
        line[width] = here[0]
        for j in range(width):
            right, lower = line[j + 1] - line[j], below[j] - line[j]
            keep = np.float32(right * right + lower * lower > squared_threshold)
            kept_across[j], down[j] = keep * right, keep * lower
        across[0] = across[width]
        if row >= top:
            result = out[row - top]
            for j in range(width):
                result[j] = across[j] - kept_across[j] + above[j] - down[j]
