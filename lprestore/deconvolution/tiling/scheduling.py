"""Restoring planes or volumes of any size tile by tile, with one tuning for each.

A tile is restored with a margin, most of which is then dropped. Tiles are independent, and may run in any
order or on another machine.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import InputError, collected_warnings
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import Progress, Watch
from lprestore.core.paging import copy_into, release
from lprestore.core.threads import in_parallel, thread_count, thread_limit
from lprestore.deconvolution.choosing.tuning import Tuning, tune
from lprestore.deconvolution.restore import Deblurred, restore
from lprestore.deconvolution.tiling.blending import Mosaic
from lprestore.deconvolution.tiling.joining import joined, warn_once
from lprestore.deconvolution.tiling.memory import Budget
from lprestore.deconvolution.tiling.plan import plan_tiles, tiles_in_memory
from lprestore.deconvolution.tiling.tile import Region, Tile, area, whole, within
from lprestore.deconvolution.tiling.volume_plan import ONE_PIECE_VOXELS, padded_voxels
from lprestore.deconvolution.varying import restore_varying
from lprestore.estimation.windows import NOTHING_OBSERVED, Sampler
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.settings.deblur import DeblurSettings

Planes = Array | Sequence[Array]
"""Pictures or volumes of one shape, each (*space, channels)."""
Outcome = tuple[Deblurred, list[str]]
"""A tile's result, and the warnings that arose."""

# A tile that another machine solves is held here too, until its result is back.
_VALUES_IN_FLIGHT = 1 << 28
_VOLUMES = Budget(ONE_PIECE_VOXELS)


@dataclass(frozen=True)
class Piece:
    """All that restoring one tile needs. It can be pickled."""

    pixels: Array
    tile: Tile
    kernel: Float64
    settings: DeblurSettings
    tuning: Tuning
    trace: bool
    varying: VaryingBlur | None = None
    valid: Mask | None = None
    as_floats: bool = False

    def solve(self, progress: Progress | None = None) -> Outcome:
        """The result shows `tile.kept`: in the picture's type if the tile is all of it, or else as floats."""
        watch = Watch(progress, self.trace)
        with collected_warnings() as warnings:
            is_all = self.tile.kept == self.tile.window
            if is_all and not self.as_floats:
                return self._restore(self.pixels, self.settings, watch), warnings
            floats = self.pixels.astype(np.result_type(self.pixels, np.float32), copy=False)
            result = self._restore(
                floats, self.settings if is_all else self.settings | {"boundary": "open"}, watch
            )
        return replace(result, image=result.image[within(self.tile.kept, self.tile.window)]), warnings

    def _restore(self, pixels: Array, settings: DeblurSettings, watch: Watch) -> Deblurred:
        if self.varying:
            return restore_varying(
                pixels, self.varying, self.tile.window, settings, watch, self.tuning, self.valid
            )
        if self.kernel.ndim == 2:
            return restore(pixels, self.kernel, settings, watch, self.tuning, self.valid)
        with _VOLUMES.holding(padded_voxels(pixels.shape[:-1], self.kernel.shape) * pixels.shape[-1]):
            return restore(pixels, self.kernel, settings, watch, self.tuning, self.valid)


@dataclass(frozen=True)
class Workers:
    """Where pieces are solved. By default in this process, as many at once as threads and memory allow."""

    solve: Callable[[Piece, Progress], Outcome] = Piece.solve
    at_once: int | None = None


LOCAL = Workers()


def tune_planes(
    planes: Planes,
    kernel: Float64,
    settings: DeblurSettings,
    valid: Planes | None = None,
    spacing: Sequence[float] | None = None,
) -> list[Tuning]:
    """A tuning for each of `planes`. All have the same scale. One with no data borrows another's."""
    masks = [None] * len(planes) if valid is None else list(valid)
    ranges = [Sampler(plane, mask).observed_range() for plane, mask in zip(planes, masks, strict=True)]
    if not (known := [each for each in ranges if each]):
        raise InputError(NOTHING_OBSERVED)
    if settings["scale"] == "auto":
        low, high = min(low for low, _ in known), max(high for _, high in known)
        settings = settings | {"scale": scale_for(planes[0].dtype, low, high)}
    tunings = []
    for plane, mask, extremes in zip(planes, masks, ranges, strict=True):
        tunings.append(tune(plane, kernel, settings, extremes, mask, spacing) if extremes else None)
        release(plane)
    spare = next(filter(None, tunings))
    return [each or spare for each in tunings]


def restore_planes(
    planes: Planes,
    kernel: Float64,
    settings: DeblurSettings,
    tunings: Sequence[Tuning],
    out: Planes,
    watch: Watch,
    region: Region | None = None,
    workers: Workers = LOCAL,
    varying: VaryingBlur | None = None,
    valid: Planes | None = None,
) -> list[Deblurred]:
    """Restore `region` of each of `planes` into `out`, of their type or floats. Either may be on disk.

    Each result's `seconds` is its plane's share of the time.
    """
    started = solving_clock()
    covered = region or whole(planes[0].shape)
    tiles = plan_tiles(planes[0].shape, kernel, settings, covered)
    tasks = [(plane, tile) for plane in range(len(planes)) for tile in tiles]
    fitting = tiles_in_memory(tiles[0], kernel, planes[0].shape[-1])
    travelling = max(_VALUES_IN_FLIGHT // (area(tiles[0].window) * planes[0].shape[-1]), 2)
    at_once = min(workers.at_once or min(fitting, thread_count()), travelling, len(tasks))
    threads_each = max(thread_count() // at_once, 1)
    mosaics = [Mosaic(plane, covered) for plane in out]
    shares = np.zeros(len(tasks))
    outcomes: dict[int, Outcome] = {}

    def work(index: int) -> None:
        def progress(share: float) -> None:
            shares[index] = share
            if watch.progress:
                watch.progress(float(shares.mean()))

        plane, tile = tasks[index]
        pixels, mask = tile.cut(planes[plane]), None if valid is None else tile.cut(valid[plane])
        as_floats = out[plane].dtype != pixels.dtype and out[plane].dtype.kind == "f"
        piece = Piece(pixels, tile, kernel, settings, tunings[plane], watch.trace, varying, mask, as_floats)
        with thread_limit(threads_each):
            result, warnings = workers.solve(piece, progress)
        if tile.kept == tile.window:
            copy_into(out[plane], result.image)
        else:
            result = replace(result, clipped=mosaics[plane].add(tile, result.image))
        outcomes[index] = replace(result, image=out[plane]), warnings
        progress(1.0)

    with thread_limit(at_once):
        in_parallel(work, range(len(tasks)))
    ordered = [outcomes[index] for index in range(len(tasks))]
    warn_once([message for _, warnings in ordered for message in warnings], len(tasks))
    seconds = (solving_clock() - started) / len(planes)
    return [
        joined([result for result, _ in ordered[first : first + len(tiles)]], tiles, seconds)
        for first in range(0, len(tasks), len(tiles))
    ]
