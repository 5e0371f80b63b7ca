"""Telling a fill of exact zeros, as stitching, rotating and deskewing leave, from darkness."""

import math

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.paging import release

_LINES, _LEAST_ZERO_RUN, _STEP_SHARE = 24, 3, 0.7
_PIECE = 512


def has_zero_fill(pixels: Array, valid: Mask | None) -> bool:
    """Do runs of exact zeros end in a step? Blurred darkness ends in a slope. Channels come last."""
    steps = slopes = 0
    for axis, length in enumerate(pixels.shape[:-1]):
        if length < 2 * _LEAST_ZERO_RUN + 4:
            continue
        others = np.moveaxis(pixels, axis, -2)
        count = math.ceil(_LINES ** (1 / max(others.ndim - 2, 1)))
        places = (sorted({n * (side - 1) // (count - 1) for n in range(count)}) for side in others.shape[:-2])
        index = np.ix_(*places)
        lines = np.abs(_lines(others, index), dtype=np.float32).max(axis=-1)
        if valid is not None:
            lines[~_lines(np.moveaxis(valid, axis, -2), index).all(axis=-1)] = np.nan
        zeros = lines == 0
        lines = lines[(zeros[:, :-2] & zeros[:, 1:-1] & zeros[:, 2:]).any(axis=1)]
        for line in (lines, lines[:, ::-1]) if len(lines) else ():
            pieces = np.lib.stride_tricks.sliding_window_view(line, _LEAST_ZERO_RUN + 7, axis=1)
            after = pieces[(pieces[..., _LEAST_ZERO_RUN] > 0) & (pieces[..., 0] == 0)]
            after = after[~after[:, :_LEAST_ZERO_RUN].any(axis=-1), _LEAST_ZERO_RUN + 1 :]
            level = after[:, 0] > _STEP_SHARE * after[:, -1]
            step = level & (after.min(axis=1) > 3 * np.abs(np.diff(after, 2)).mean(axis=1))
            steps, slopes = steps + int(step.sum()), slopes + int((~step).sum())
    return bool(steps >= max(2, 2 * slopes))


def _lines(array: Array, index: tuple[Array, ...]) -> Array:
    """As (lines, length, channels). A column of a mapped file touches every page, so read it in pieces."""
    pieces = []
    for start in range(0, array.shape[-2], _PIECE):
        pieces.append(array[..., start : start + _PIECE, :][index])
        release(array)
    return np.concatenate(pieces, axis=-2).reshape(-1, *array.shape[-2:])
