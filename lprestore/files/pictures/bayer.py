"""Telling a colour camera's undeveloped Bayer mosaic from a gray picture.

Restored as gray, a mosaic's neighbouring colours are mixed and its pattern is taken for detail.
"""

from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.files.pictures.picture import Picture

_SIDE = 256
_LEAST_SIDE = 24
# By chance the signs agree to about 1 / side.
_LEAST_AGREEMENT = 0.3
# Of the picture's contrast. Less is dithering, or a sensor's read-out pattern.
_LEAST_DEPTH = 0.01
_REMEDY = "demosaic (debayer) it first, and restore the colour picture"


def check_for_mosaic(picture: Picture, path: Path) -> None:
    """An error where the header and the pixels both say so, and a warning where only one of them does."""
    planes, _, _, channels = picture.frames.shape
    if channels > 1:
        return
    declared, seen = picture.metadata.bayer_pattern, _has_pattern(picture.frames[planes // 2, ..., 0])
    if declared and seen:
        raise InputError(f"this is a colour camera's Bayer mosaic ({declared}); {_REMEDY}")
    if seen:
        warn(f"{path}: has the 2 x 2 pattern of a colour camera's Bayer mosaic; if it is one, {_REMEDY}")
    elif declared and planes != 3:  # a debayered cube often keeps the card
        warn(f"{path}: its header names a Bayer mosaic ({declared}); if it still is one, {_REMEDY}")


def _has_pattern(plane: Array) -> bool:
    """Do the values alternate like a chessboard, or along both rows and columns? Stripes are not enough."""
    top, left = (max(side - _SIDE, 0) // 2 for side in plane.shape)
    middle = np.nan_to_num(plane[top : top + _SIDE, left : left + _SIDE].astype(np.float64))
    if min(middle.shape) < _LEAST_SIDE:
        return False
    low, high = np.percentile(middle, [1, 99])
    # Multiplying by (-1)^n turns the highest frequency into a constant.
    rows, columns = (1 - 2 * (np.arange(side) % 2) for side in middle.shape)
    down, across = rows[:, None], columns[None, :]

    def alternates(signs: Array) -> bool:
        depth = middle * signs
        for _ in range(2):
            depth = (depth[1:, 1:] + depth[1:, :-1] + depth[:-1, 1:] + depth[:-1, :-1]) / 4
        agreement = abs(np.sign(depth).mean())
        return bool(agreement > _LEAST_AGREEMENT and abs(np.median(depth)) > _LEAST_DEPTH * (high - low))

    return alternates(down * across) or (alternates(down) and alternates(across))
