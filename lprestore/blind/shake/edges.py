"""The l0 shrinkage of a picture's gradient, fused with the differences on both sides of it."""

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled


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
