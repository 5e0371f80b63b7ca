"""Pixels inside the picture that hold no data: masked ones, NaN, and fills of exact zeros."""

import math

import numpy as np

from lprestore.core.arrays import Array, Mask, nearest_known
from lprestore.core.paging import release

_LINES, _LEAST_ZERO_RUN, _STEP_SHARE = 24, 3, 0.7
_PIECE = 512


def missing_pixels(pixels: Array, valid: Mask | None, zero_fill: bool) -> Mask | None:
    """Mark the pixels that are not `valid`, not finite, or part of a fill of zeros. Channels come last."""
    marks = [] if valid is None else [~valid]
    if pixels.dtype.kind == "f" and not np.isfinite([pixels.min(), pixels.max()]).all():
        marks.append(~np.isfinite(pixels))
    if zero_fill:
        from scipy import ndimage

        # Resampling leaves a rim of pixels that are part fill.
        zeros = ndimage.binary_dilation(~pixels.any(axis=-1))
        marks.append(np.broadcast_to(zeros[..., None], pixels.shape))
    missing: Mask = np.any(marks, axis=0)
    return missing if missing.any() else None


def fill_holes(planes: Array, holes: Mask) -> None:
    """Give each hole the value of the nearest pixel that is none. Channels come first."""
    for plane, mask in zip(planes, np.broadcast_to(holes, planes.shape), strict=True):
        if mask.all():
            plane[:] = 0
        elif mask.any():
            plane[mask] = plane[*(each[mask] for each in nearest_known(mask))]


def restore_marks(image: Array, pixels: Array, zero_fill: bool) -> None:
    """Put back what marked `pixels` as no data."""
    if image.dtype.kind == "f":
        np.copyto(image, pixels, where=~np.isfinite(pixels), casting="unsafe")
    if zero_fill:
        image[~pixels.any(axis=-1)] = 0


def has_zero_fill(pixels: Array, valid: Mask | None) -> bool:
    """Are zeros a fill, as stitching or rotating leaves? It ends in a step, and darkness in a slope."""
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
    """Read (lines, length, channels) in pieces, since a column of a mapped file touches every page."""
    pieces = []
    for start in range(0, array.shape[-2], _PIECE):
        pieces.append(array[..., start : start + _PIECE, :][index])
        release(array)
    return np.concatenate(pieces, axis=-2).reshape(-1, *array.shape[-2:])
