"""Cutting a picture or a volume into overlapping tiles that fit the memory.

The plan depends on the input, never on threads or machines.
"""

import math
from itertools import product

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError, extent
from lprestore.deconvolution.boundary.padding import light_radii, padded_voxels
from lprestore.deconvolution.choosing.weights import TYPICAL_NOISE_RATIO
from lprestore.deconvolution.tiling.tile import Region, Span, Tile, area, spans, whole
from lprestore.operators.differences import difference_power
from lprestore.settings.deblur import DeblurSettings

ONE_PIECE_VALUES = 1 << 24
# A border rings for some kernel widths; the benchmark of tiles measures what is left after these.
_MARGIN_KERNELS, _LARGE_MARGIN_KERNELS = 4, 2
_LEAST_MARGIN, _LARGE_MARGIN = 32, 256
_FAINT_TAP = 0.1
# Margins are wasted work, so the automatic side grows with them, as far as memory allows.
_SIDE_MARGINS = 12
_LEAST_SIDE, _LARGE_SIDE = 1024, 1536
ONE_PIECE_VOXELS = 36_000_000
"""The most that are solved at once, padding included. The solver holds about 80 bytes for each."""

# A volume's margin is the radius that holds this share of the PSF's light, and a few voxels more.
_MARGIN_LIGHT = 0.8
_LEAST_VOLUME_MARGIN = 10
_COUNTS_TRIED = (*range(1, 17), 20, 24, 32, 48, 64, 96, 128, 192, 256, 512, 1024)
_MOST_WASTE = 10


def plan_tiles(
    shape: tuple[int, ...], kernel: Float64, settings: DeblurSettings, region: Region
) -> list[Tile]:
    """Tiles whose cores cover `region` of (*space, channels) once. Their windows are all one size."""
    if kernel.ndim == 3:
        return _plan_volume(shape, kernel, settings, region)
    side = settings["tile"]
    fits = area(region) * shape[2] <= ONE_PIECE_VALUES if side == "auto" else side >= max(shape[:2])
    if fits and region == whole(shape):
        return [Tile(tuple(Span(span, span) for span in region))]
    wanted = max(_MARGIN_KERNELS * max(kernel.shape), _ringing_reach(kernel))
    margin = max(min(wanted, _LARGE_MARGIN), _LARGE_MARGIN_KERNELS * max(kernel.shape), _LEAST_MARGIN)
    if side == "auto":
        side = max(shape) if fits else max(min(_SIDE_MARGINS * margin, _LARGE_SIDE), _LEAST_SIDE, 2 * margin)
    periodic = settings["boundary"] == "periodic"
    axes = zip(region, shape, strict=False)
    cuts = (spans(span, size, -(-len(span) // side), margin, periodic) for span, size in axes)
    return [Tile(each) for each in product(*cuts)]


def tiles_in_memory(tile: Tile, kernel: Float64, channels: int) -> int:
    """How many like this may be solved at once."""
    if kernel.ndim == 3:
        voxels = padded_voxels(tuple(map(len, tile.window)), kernel.shape) * channels
        return max(ONE_PIECE_VOXELS // voxels, 1)
    return max(ONE_PIECE_VALUES // (area(tile.window) * channels), 1)


def _ringing_reach(kernel: Float64) -> int:
    """How far a Wiener filter carries an error. That is far if the kernel wipes out a low frequency."""
    length = 4 * max(_LARGE_MARGIN, *kernel.shape)
    roughness = difference_power(np.fft.rfftfreq(length))
    distances, reach = np.abs(np.fft.fftfreq(length, 1 / length)), 0
    for profile in kernel.sum(axis=0), kernel.sum(axis=1):
        response = np.fft.rfft(profile, length)
        taps = np.fft.irfft(response.conj() / (np.abs(response) ** 2 + TYPICAL_NOISE_RATIO * roughness))
        is_notable = np.abs(np.roll(taps, len(profile) // 2)) > _FAINT_TAP
        reach = max(reach, int(distances[is_notable].max(initial=0)))
    return reach


def _plan_volume(
    shape: tuple[int, ...], psf: Float64, settings: DeblurSettings, region: Region
) -> list[Tile]:
    """Tiles whose cores cover `region` of (z, rows, columns, channels) once."""
    work, cuts = _cheapest(shape, psf, settings, region)
    if math.isinf(work):
        raise InputError(
            f"a PSF of {extent(psf.shape)} leaves no room in a tile, which holds at most "
            f"{ONE_PIECE_VOXELS:,} voxels with its padding; crop the PSF, or set --tile if memory allows"
        )
    return [Tile(each) for each in product(*cuts)]


def is_affordable(shape: tuple[int, ...], psf: Float64, settings: DeblurSettings) -> bool:
    """Do the tiles fit the memory, without most of the work going into their margins?"""
    work, _ = _cheapest(shape, psf, settings, whole(shape))
    return work <= max(_MOST_WASTE * math.prod(shape), ONE_PIECE_VOXELS)


def _cheapest(
    shape: tuple[int, ...], psf: Float64, settings: DeblurSettings, region: Region
) -> tuple[float, tuple[list[Span], ...]]:
    """The padded voxels of all the tiles, and their spans on each axis."""
    periodic, side = settings["boundary"] == "periodic", settings["tile"]
    margins = [_LEAST_VOLUME_MARGIN + radius for radius in light_radii(psf, _MARGIN_LIGHT)]

    def along(axis: int, count: int) -> list[Span]:
        if count == 1 and len(region[axis]) == shape[axis]:
            return [Span(region[axis], region[axis])]
        return spans(region[axis], shape[axis], count, margins[axis], periodic)

    def load(cuts: tuple[list[Span], ...]) -> int:
        return padded_voxels(tuple(len(cut[0].window) for cut in cuts), psf.shape) * shape[-1]

    choices = [
        [along(axis, count) for count in _COUNTS_TRIED if count <= max(len(wanted) // margins[axis], 1)]
        if side == "auto"
        else [along(axis, -(-len(wanted) // side))]
        for axis, wanted in enumerate(region)
    ]
    loads = ((load(cuts), math.prod(map(len, cuts)), cuts) for cuts in product(*choices))
    is_given = side != "auto"
    fitting = [(voxels * n, cuts) for voxels, n, cuts in loads if voxels <= ONE_PIECE_VOXELS or is_given]
    return min(fitting, key=lambda each: each[0], default=(math.inf, ()))
