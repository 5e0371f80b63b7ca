"""The working frame: the picture as float32 planes on the 0..1 scale, with room for an open border.

The picture lies at the frame's top left. Below it and to its right is a gap, which the periodic transforms
also see above and to the left. Nothing was observed there, so no false edge rings into the picture.
"""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.threads import in_parallel_over, row_strips
from lprestore.deconvolution.boundary.extrapolation import fill_gaps
from lprestore.estimation.holes import fill_holes
from lprestore.estimation.units import Units
from lprestore.operators.fft.plans import fast_size

# Room for the two sides of the gap to differ without an edge between them.
_LEAST_SLACK, _MOST_SLACK = 4, 24


@dataclass(frozen=True)
class PaddedPicture:
    planes: Float32
    """(channels, rows, columns), with a first guess wherever nothing was observed."""
    size: tuple[int, int]
    """The picture's own rows and columns."""
    periodic: bool
    holes: Mask | None
    """Pixels of the picture that were not observed, if there are any."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.planes.shape[1], self.planes.shape[2]

    def unobserved(self) -> Mask:
        mask = np.ones(self.shape, bool)
        mask[: self.size[0], : self.size[1]] = False if self.holes is None else self.holes
        return mask

    def inside(self, planes: Float32) -> Float32:
        return planes[..., : self.size[0], : self.size[1]]


def pad_picture(
    pixels: Array,
    kernel: Float64,
    units: Units,
    periodic: bool,
    noise_ratio: float = 0.0,
    holes: Mask | None = None,
) -> PaddedPicture:
    """Pixels that are not finite are holes, besides the given ones."""
    height, width, channels = pixels.shape
    shape = [
        size
        if periodic or size == 1
        else fast_size(size + side - 1 + min(max(side, _LEAST_SLACK), _MOST_SLACK))
        for size, side in zip((height, width), kernel.shape, strict=True)
    ]
    planes = np.empty((channels, *shape), np.float32)
    inside = planes[:, :height, :width]
    damaged = []

    def load(rows: slice) -> None:
        units.to_planes(pixels[rows], inside[:, rows])
        if pixels.dtype.kind == "f" and not np.isfinite(inside[:, rows]).all():
            damaged.append(rows)

    in_parallel_over(pixels.size, load, row_strips(height, width * channels))
    if damaged:
        holes = np.asarray(~np.isfinite(inside).all(axis=0) | (False if holes is None else holes))
    if holes is not None:
        fill_holes(inside, holes)
    fill_gaps(planes, (height, width), kernel, noise_ratio)
    return PaddedPicture(planes, (height, width), periodic, holes)


def to_picture(planes: Float32, units: Units, dtype: np.dtype) -> tuple[Array, int]:
    """(..., rows, columns, channels) in the picture's own type and units, and how many were clipped."""
    channels, *stack, height, width = planes.shape
    pixels = np.empty((*stack, height, width, channels), dtype)
    clipped = []
    in_parallel_over(
        pixels.size,
        lambda place: clipped.append(units.to_pixels(planes[:, *place], pixels[place])),
        [(*plane, rows) for plane in np.ndindex(*stack) for rows in row_strips(height, width * channels)],
    )
    return pixels, sum(clipped)
