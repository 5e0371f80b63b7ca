"""The boxes, or stamps, round a field's points."""

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.psf.offset import level_and_noise

_LANCZOS_LOBES = 4
_OUTLYING_DEVIATIONS = 4


def overlap(
    pixel: tuple[int, ...], reach: tuple[int, ...], shape: tuple[int, ...]
) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The part of a stamp that lies in the field: its index in the field, and in the stamp."""
    corner = np.subtract(pixel, reach)
    starts, stops = np.maximum(corner, 0), np.minimum(np.add(pixel, reach) + 1, shape)
    return tuple(map(slice, starts, stops)), tuple(map(slice, starts - corner, stops - corner))


def stamp(field: Array, pixel: tuple[int, ...], reach: tuple[int, ...]) -> Array:
    """A copy, with zeros beyond the field."""
    box = np.zeros([2 * each + 1 for each in reach], field.dtype)
    source, target = overlap(pixel, reach, field.shape)
    box[target] = field[source]
    return box


def dark_rim(reach: tuple[int, ...]) -> Mask:
    """Where a stamp shows the background: its outer pixels, in the planes that are in focus."""
    *depth, rows, columns = np.meshgrid(*(np.arange(-each, each + 1) for each in reach), indexing="ij")
    outer: Mask = (np.abs(rows) >= max(reach[-2] - 1, 1)) | (np.abs(columns) >= max(reach[-1] - 1, 1))
    return outer & (np.abs(depth[0]) <= 1) if depth else outer


def background(box: Float64, rim: Mask) -> tuple[Float64, float]:
    """The sloping level that fits a stamp's rim, outliers apart, and the deviation about it."""
    rows, columns = np.indices(box.shape)[-2:]
    basis = np.stack([np.ones(box.shape), rows - rows.mean(), columns - columns.mean()], axis=-1)
    if not rim.any():
        return np.zeros(box.shape), 0.0
    level = np.zeros(box.shape)
    for _ in range(2):
        middle, noise = level_and_noise((box - level)[rim])
        kept = rim & (np.abs(box - level - middle) <= _OUTLYING_DEVIATIONS * (noise or box[rim].std()))
        level = basis @ np.linalg.lstsq(basis[kept], box[kept])[0]
    return level, float((box - level)[kept].std())


def shifted(values: Float64, by: Float64) -> Float64:
    """Moved by a pixel or so along each axis, with Lanczos's windowed sinc."""
    for axis, distance in enumerate(by):
        places = np.arange(-_LANCZOS_LOBES - 1, _LANCZOS_LOBES + 2) - distance
        taps = np.sinc(places) * np.sinc(places / _LANCZOS_LOBES) * (np.abs(places) < _LANCZOS_LOBES)
        values = ndimage.convolve1d(values, taps / taps.sum(), axis, mode="nearest")
    return values
