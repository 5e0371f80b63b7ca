"""Keeping the flux of peaks that the output's type cannot hold."""

import numpy as np

from lprestore.core.arrays import Float32

_MOST_STEPS = 400
_CLOSE_ENOUGH = 1e-3


def spill_over(x: Float32, top: float, span: float) -> int:
    """Pass what lies above `top` on to the neighbours, in place. Returns how many values were above it.

    `x` is (channels, ...) and contiguous. `span` is the height of `top` above the background.
    """
    values, sides = x.reshape(-1), x.shape
    places = np.flatnonzero(values > top)
    count, axes = len(places), [axis for axis in range(1, x.ndim) if sides[axis] > 1]
    for _ in range(_MOST_STEPS if axes else 0):
        excess = values[places] - np.float32(top)
        if not count or excess.max(initial=0) < _CLOSE_ENOUGH * span:
            break
        values[places] = top
        where = np.array(np.unravel_index(places, sides))
        steps = [sign * np.eye(x.ndim, dtype=int)[:, [axis]] for axis in axes for sign in (-1, 1)]
        neighbours = np.concatenate(
            [np.ravel_multi_index(tuple(where + step), sides, "clip") for step in steps]
        )
        np.add.at(values, neighbours, np.tile(excess / len(steps), len(steps)))
        places = np.unique(neighbours[values[neighbours] > top])
    values[places] = np.minimum(values[places], top)
    return count
