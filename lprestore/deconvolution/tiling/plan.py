"""Cutting a picture into overlapping tiles. The plan depends on the input, never on threads or machines."""

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.deconvolution.choosing.weights import TYPICAL_NOISE_RATIO
from lprestore.deconvolution.tiling.tile import Region, Span, Tile, area, spans, whole
from lprestore.deconvolution.tiling.volume_plan import ONE_PIECE_VOXELS, padded_voxels, plan_volume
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


def plan_tiles(
    shape: tuple[int, ...], kernel: Float64, settings: DeblurSettings, region: Region
) -> list[Tile]:
    """Tiles whose cores cover `region` of (*space, channels) once. Their windows are all one size."""
    if kernel.ndim == 3:
        return plan_volume(shape, kernel, settings, region)
    side = settings["tile"]
    fits = area(region) * shape[2] <= ONE_PIECE_VALUES if side == "auto" else side >= max(shape[:2])
    if fits and region == whole(shape):
        return [Tile(tuple(Span(span, span) for span in region))]
    wanted = max(_MARGIN_KERNELS * max(kernel.shape), _ringing_reach(kernel))
    margin = max(min(wanted, _LARGE_MARGIN), _LARGE_MARGIN_KERNELS * max(kernel.shape), _LEAST_MARGIN)
    if side == "auto":
        side = max(shape) if fits else max(min(_SIDE_MARGINS * margin, _LARGE_SIDE), _LEAST_SIDE, 2 * margin)
    periodic = settings["boundary"] == "periodic"
    down, across = (
        spans(span, size, -(-len(span) // side), margin, periodic)
        for span, size in zip(region, shape, strict=False)
    )
    return [Tile((rows, columns)) for rows in down for columns in across]


def tiles_in_memory(tile: Tile, kernel: Float64, channels: int) -> int:
    """How many like this may be solved at once."""
    if kernel.ndim == 3:
        return max(
            ONE_PIECE_VOXELS // (padded_voxels(tuple(map(len, tile.window)), kernel.shape) * channels), 1
        )
    return max(ONE_PIECE_VALUES // (area(tile.window) * channels), 1)


def _ringing_reach(kernel: Float64) -> int:
    """How far a Wiener filter carries an error. That is far if the kernel wipes out a low frequency."""
    length = 4 * max(_LARGE_MARGIN, *kernel.shape)
    roughness = difference_power(np.fft.rfftfreq(length))
    distances, reach = np.abs(np.fft.fftfreq(length, 1 / length)), 0
    for profile in kernel.sum(axis=0), kernel.sum(axis=1):
        response = np.fft.rfft(profile, length)
        taps = np.fft.irfft(response.conj() / (np.abs(response) ** 2 + TYPICAL_NOISE_RATIO * roughness))
        reach = max(
            reach, int(distances[np.abs(np.roll(taps, len(profile) // 2)) > _FAINT_TAP].max(initial=0))
        )
    return reach
