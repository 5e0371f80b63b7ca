"""Filling a picture's missing pixels while the measured ones stay exactly as they are.

A few scratches in a large photograph need only their surroundings. Those are cut out as square tiles, laid
side by side, and recovered as one small picture.
"""

import math
from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import warn
from lprestore.core.intensity import scale_of, to_type
from lprestore.operators.sampling.pixels import PixelMask
from lprestore.sensing.measurements import Measurements, Slices, planes_of

# A tile is a cell that holds missing pixels and a margin, which is some times as wide as any hole is deep.
_LEAST_MARGIN, _MARGIN_DEPTHS = 12, 4
_WORTH_CUTTING = 0.5
_SUSPECT_SHARE = 0.7


class Holes:
    def __init__(self, whole: Measurements) -> None:
        self._whole = whole
        self._planes = whole.operator.adjoint(whole.values)
        self.measurements = whole
        """What is to be recovered: the tiles, or the whole picture."""
        self._to_fill = ~whole.mask
        self._targets = np.nonzero(self._to_fill)
        if tiles := _tiles(whole.mask):
            down, across, in_cell = tiles
            valid = whole.mask[down, across]
            self._to_fill = in_cell & ~valid
            self._targets = down[self._to_fill], across[self._to_fill]
            operator = PixelMask(size=valid.shape, mask=valid)
            values = operator.forward(self._planes[:, down, across])
            shape = *valid.shape, *whole.shape[2:]
            self.measurements = replace(whole, operator=operator, values=values, shape=shape)

    def filled(self, recovered: Array) -> tuple[Array, int]:
        """The whole picture, from (rows, columns, channels), and the count of clipped values."""
        picture = np.moveaxis(self._planes, 0, -1).astype(self._whole.dtype, order="C")
        picture[self._targets], clipped = to_type(recovered[self._to_fill], picture.dtype)
        return picture.reshape(self._whole.shape), clipped


def holed_slices(frames: Array, valid: Mask, shape: tuple[int, ...], scale: float | None) -> Slices:
    """`valid` broadcasts against `frames`, (planes, rows, columns, channels), each a picture of `shape`.

    A pixel is missing if any of its channels is, or is not finite.
    """
    masks = np.asarray((valid & np.isfinite(frames)).all(axis=3))
    operators = [PixelMask(size=mask.shape, mask=mask) for mask in masks]
    if masks.all():
        warn("no pixel is missing, so the picture stays as it is; a mask is 0 where a pixel is to be filled")
    if (missing := 1 - masks.mean()) > _SUSPECT_SHARE and _varies(frames[~masks]):
        warn(f"{missing:.1%} of the pixels count as missing; if the mask marks the damage, add --invert-mask")
    white = scale or scale_of(frames[masks])

    def prepare(index: int) -> Measurements:
        operator, dtype = operators[index], frames.dtype.newbyteorder("=")
        values = operator.forward(planes_of(frames[index]))
        return Measurements(operator, values, shape, dtype, white, noise=0.0)

    return Slices(prepare, (len(frames),) if len(frames) > 1 else (), shape)


def _varies(pixels: Array) -> bool:
    """Pixels that were never measured tend to hold one value."""
    return bool(np.isfinite(pixels).all() and (pixels != pixels[0]).any())


def _tiles(valid: Mask) -> tuple[Array, Array, Mask] | None:
    """For each pixel of the tiles: its row and column in the picture, and whether it lies in a cell."""
    if valid.mean() < 1 - _WORTH_CUTTING / 4:
        return None
    from scipy import ndimage

    margin = max(_LEAST_MARGIN, _MARGIN_DEPTHS * int(ndimage.distance_transform_cdt(~valid).max()))
    cell, side = 2 * margin, 4 * margin
    holed = ~valid
    for axis, length in enumerate(valid.shape):
        holed = np.logical_or.reduceat(holed, np.arange(0, length, cell), axis)
    corners = cell * (np.argwhere(holed) if holed.any() else np.zeros((1, 2), int))
    if len(corners) * side**2 > _WORTH_CUTTING * valid.size:
        return None
    across = math.isqrt(len(corners))
    # The first tiles come again, to fill the last row.
    corners = np.resize(corners, (-(-len(corners) // across), across, 2))
    offsets = np.arange(side) - margin
    tops, lefts = corners[:, None, :, None, 0], corners[:, None, :, None, 1]
    places = np.broadcast_arrays(tops + offsets[:, None, None], lefts + offsets)
    rows, columns = (each.reshape(-1, across * side) for each in places)
    central = (offsets >= 0) & (offsets < cell)
    in_cell = np.tile(np.outer(central, central), corners.shape[:2])
    in_cell &= (rows < valid.shape[0]) & (columns < valid.shape[1])
    return _mirrored(rows, valid.shape[0]), _mirrored(columns, valid.shape[1]), in_cell


def _mirrored(places: Array, length: int) -> Array:
    folded = places % (2 * length)
    return np.asarray(np.minimum(folded, 2 * length - 1 - folded))
