"""Bringing a PSF to the picture's pixel size."""

import math
from collections.abc import Sequence

import numpy as np

from lprestore.core.arrays import Float64


def resampled(kernel: Float64, steps: Sequence[float]) -> Float64:
    """The kernel on pixels that are `steps` of its own wide on each axis. Its origin and its sum are kept.

    Each new pixel gets the light that falls between its edges, read off a monotone cubic through the running
    sum, so no entry of a positive kernel turns negative.
    """
    from scipy.interpolate import PchipInterpolator

    for axis, step in enumerate(steps):
        side = kernel.shape[axis]
        if step == 1 or side == 1:
            continue
        edges = np.arange(side + 1) - side // 2 - 0.5
        reach = resampled_side(side, step) // 2
        new_edges = np.clip((np.arange(-reach, reach + 2) - 0.5) * step, edges[0], edges[-1])
        running = np.insert(np.cumsum(kernel, axis), 0, 0, axis)
        kernel = np.diff(PchipInterpolator(edges, running, axis)(new_edges), axis=axis)
    return kernel


def resampled_side(side: int, step: float) -> int:
    return 2 * math.ceil((side // 2 + 0.5) / step - 0.5) + 1
