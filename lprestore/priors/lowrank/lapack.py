"""What `groups.py` does, in NumPy and LAPACK: ten times slower, for where its vectors cannot be compiled."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.core.arrays import Array
from lprestore.priors.lowrank.groups import Window
from lprestore.shrinkage.shrinker import UnitShrinker


def shrink_groups(
    window: Window, references: Array, patch: int, search: int, size: int, shrinker: UnitShrinker
) -> float:
    members = np.stack([_nearest(window.guide, top, left, patch, search, size) for top, left in references])
    width = window.guide.shape[1]
    pixels = members[..., None] + np.add.outer(np.arange(patch) * width, np.arange(patch)).ravel()
    np.add.at(window.counts[0], members, 1)
    penalty = 0.0
    for values, variances, sums in zip(window.values, window.variances, window.sums, strict=True):
        deviations = np.sqrt(variances[members + patch // 2 * (width + 1)].mean(axis=1))
        units = (deviations * np.float32(size**0.5 + patch))[:, None, None]
        means = values[pixels].mean(axis=1, keepdims=True)
        left, singular, right = np.linalg.svd((values[pixels] - means) / units, full_matrices=False)
        shrunk = shrinker.shrink(singular)[:, None]
        np.add.at(sums, pixels, left * shrunk @ right * units + means)
        penalty += float(np.sum(units**2 * shrunk**shrinker.p, where=shrunk > 0))
    return penalty


def _nearest(guide: Array, top: int, left: int, patch: int, search: int, size: int) -> Array:
    around = guide[top - search : top + search + patch, left - search : left + search + patch]
    candidates = sliding_window_view(around, (patch, patch))
    distances = np.square(candidates - candidates[search, search]).sum(axis=(2, 3))
    distances[search, search] = -1
    rows, columns = np.unravel_index(np.argsort(distances, axis=None, kind="stable")[:size], distances.shape)
    return np.asarray((top - search + rows) * guide.shape[1] + left - search + columns)
