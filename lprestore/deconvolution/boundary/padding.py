"""The working frame: the picture as float32 planes on the 0..1 scale, with room for an open border.

The picture lies at the frame's top left. Below it and to its right is a gap, which the periodic transforms
also see above and to the left. Nothing was observed there, so no false edge rings into the picture.

The first guess at the gap matters. Blur removes some frequencies altogether; a ramp across the gap has them,
and they come back as ringing. Along the gap, each frequency is a sequence of rows with a known spectrum, so
an autoregressive model of it fills in its missing rows (Janssen, Veldhuis and Vries 1986).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.threads import in_parallel, in_parallel_over, row_strips
from lprestore.deconvolution.boundary.autoregression import STRIDE, likeliest_gap
from lprestore.estimation.holes import fill_holes
from lprestore.estimation.units import Units
from lprestore.operators.differences import difference_power
from lprestore.operators.fft.plans import fast_size, quick_size

# Room for the two sides of the gap to differ without an edge between them.
_LEAST_SLACK, _MOST_SLACK, _SLACK = 4, 24, 3
# The model looks two kernels' lengths back, or for a long kernel, whose cost grows as its square, one.
_LONG_KERNEL = 64
# In cycles a pixel along the gap. Finer detail is mostly noise, whose likeliest continuation is 0.
_HIGHEST_FREQUENCY = 0.19
_FREQUENCIES_A_TASK = 160
# Below this the recursions would run out of digits.
_LEAST_NOISE_RATIO = 1e-5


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
    """The fast path's frame. Pixels that are not finite are holes, besides the given ones."""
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
    _fill_gaps(planes, (height, width), kernel, noise_ratio)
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


def padded_shape(
    shape: tuple[int, ...], kernel_shape: tuple[int, ...], roomy: bool = False
) -> tuple[int, ...]:
    """The constrained solver's frame, with an unobserved gap after each axis for the PSF's two tails."""
    share = 4 if len(shape) < 3 else 2 if roomy else 12
    return tuple(
        fast_size(size + min(side + _SLACK, max(size // share, side // 2))) if side > 1 or size > 1 else 1
        for size, side in zip(shape, kernel_shape, strict=True)
    )


def ramp_gaps(planes: Float32, size: Sequence[int]) -> None:
    """Fill the gap after each axis with a straight line from its last values back to its first."""
    for axis, filled in enumerate(size, 1):
        known = np.moveaxis(planes[(slice(None),) * (axis + 1) + tuple(map(slice, size[axis:]))], axis, -1)
        gap = known.shape[-1] - filled
        last, first = known[..., filled - 1 : filled], known[..., :1]
        known[..., filled:] = last + np.arange(1, gap + 1, dtype=np.float32) / (gap + 1) * (first - last)


def padded_voxels(window: tuple[int, ...], psf_shape: tuple[int, ...]) -> int:
    return math.prod(padded_shape(window, psf_shape))


def light_radii(psf: Float64, share: float) -> list[int]:
    """On each axis, the distance from the origin within which the PSF has that share of its light."""
    radii = []
    for axis, side in enumerate(psf.shape):
        profile = np.abs(np.moveaxis(psf, axis, 0)).reshape(side, -1).sum(axis=1)
        within = np.cumsum(np.bincount(np.abs(np.arange(side) - side // 2), profile))
        radii.append(int(np.searchsorted(within, share * within[-1])))
    return radii


def _fill_gaps(planes: Float32, size: tuple[int, int], kernel: Float64, noise_ratio: float) -> None:
    """Fill `planes` beyond `size`. `noise_ratio` is the noise's variance over a first difference's."""
    (height, width), ratio = size, max(noise_ratio, _LEAST_NOISE_RATIO)
    if height < planes.shape[1]:
        # The rows' transform needs something smooth in the corner, which is then filled with the columns.
        ramp_gaps(planes[:, :height], size)
        _fill_rows(planes, height, kernel, ratio)
    if width < planes.shape[2]:
        _fill_rows(planes.swapaxes(1, 2), width, kernel.T, ratio)


def _fill_rows(planes: Float32, filled: int, kernel: Float64, noise_ratio: float) -> None:
    channels, height, width = planes.shape
    order = min(2 * len(kernel), max(len(kernel), 2 * _LONG_KERNEL), filled)
    context = np.concatenate([planes[:, filled - order : filled], planes[:, :order]], axis=1)
    mean = context[:, order - 1 : order + 1].mean(axis=(1, 2), keepdims=True)  # the model's is zero
    known = np.fft.rfft(context - mean, norm="ortho")  # without a norm, NumPy would use double precision
    count = math.ceil(_HIGHEST_FREQUENCY * width / STRIDE) * STRIDE
    missing = np.zeros((channels, height - filled, width // 2 + 1), np.complex64)
    kernel_rows = np.fft.rfft(kernel.astype(np.float32), width).T[:count]
    lengths = width, quick_size(4 * max(order, len(kernel), 8))
    across, down = (difference_power(np.arange(length) / length) for length in lengths)

    def fill(first: int) -> None:
        part = slice(first, min(first + _FREQUENCIES_A_TASK, len(kernel_rows)))
        response = np.fft.fft(kernel_rows[part], len(down))
        # A picture's power is about 1 / |D|^2, kept finite at frequency zero.
        roughness = across[part, None] + down + down[1] / 4
        power = (response.real**2 + response.imag**2) / roughness + noise_ratio
        covariances = np.fft.ihfft(power)[:, : order + 1].T
        missing[..., part] = likeliest_gap(covariances, known[..., part], height - filled)

    in_parallel(fill, range(0, len(kernel_rows), _FREQUENCIES_A_TASK))
    planes[:, filled:] = np.fft.irfft(missing, width, norm="ortho") + mean
