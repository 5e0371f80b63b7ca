"""Restoring planes or volumes of any size tile by tile, with one set of parameters for each.

A tile is restored with a margin, most of which is then dropped. Tiles are independent, and may run in any
order or on another machine.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from threading import Condition

import numpy as np

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import InputError, collected_warnings
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import UNWATCHED, Progress, Watch
from lprestore.core.paging import copy_into, release
from lprestore.core.stopping import stop_if_asked
from lprestore.core.threads import in_parallel, thread_count, thread_limit
from lprestore.deconvolution.boundary.padding import padded_voxels
from lprestore.deconvolution.choosing.parameters import Parameters, choose_parameters
from lprestore.deconvolution.restore import Deblurred, restore
from lprestore.deconvolution.tiling.joining import Mosaic, joined, warn_once
from lprestore.deconvolution.tiling.plan import ONE_PIECE_VOXELS, plan_tiles, tiles_in_memory
from lprestore.deconvolution.tiling.tile import Region, Tile, area, whole, within
from lprestore.deconvolution.varying import restore_varying
from lprestore.estimation.windows import NOTHING_OBSERVED, Sampler
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.settings.deblur import DeblurSettings

_POLL_SECONDS = 0.2
Planes = Array | Sequence[Array]
"""Pictures or volumes of one shape, each (*space, channels)."""
Outcome = tuple[Deblurred, list[str]]
"""A tile's result, and the warnings that arose."""

# A tile that another machine solves is held here too, until its result is back.
_VALUES_IN_FLIGHT = 1 << 28


class Budget:
    """The memory for all the volumes that a process solves at once, of whichever file or Dask task."""

    def __init__(self, total: int) -> None:
        self._total, self._taken, self._changed = total, 0, Condition()

    @contextmanager
    def holding(self, amount: int) -> Iterator[None]:
        """Waits until `amount` is free. One that exceeds the total waits to be alone."""
        with self._changed:
            while self._taken and self._taken + amount > self._total:
                stop_if_asked()
                self._changed.wait(_POLL_SECONDS)
            self._taken += amount
        try:
            yield
        finally:
            with self._changed:
                self._taken -= amount
                self._changed.notify_all()


_VOLUMES = Budget(ONE_PIECE_VOXELS)


@dataclass(frozen=True)
class Piece:
    """All that restoring one tile needs. It can be pickled."""

    pixels: Array
    tile: Tile
    kernel: Float64
    settings: DeblurSettings
    parameters: Parameters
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
            bordered = self.settings if is_all else self.settings | {"boundary": "open"}
            result = self._restore(floats, bordered, watch)
        return replace(result, image=result.image[within(self.tile.kept, self.tile.window)]), warnings

    def _restore(self, pixels: Array, settings: DeblurSettings, watch: Watch) -> Deblurred:
        if self.varying:
            method = restore_varying
            if settings["network"] is True:
                from lprestore.deconvolution.merging.merge import restore_merged as method
            window = self.tile.window
            return method(pixels, self.varying, window, settings, watch, self.parameters, self.valid)
        if self.kernel.ndim == 2:
            return restore(pixels, self.kernel, settings, watch, self.parameters, self.valid)
        with _VOLUMES.holding(padded_voxels(pixels.shape[:-1], self.kernel.shape) * pixels.shape[-1]):
            return restore(pixels, self.kernel, settings, watch, self.parameters, self.valid)


@dataclass(frozen=True)
class Workers:
    """Where pieces are solved. By default in this process, as many at once as threads and memory allow."""

    solve: Callable[[Piece, Progress], Outcome] = Piece.solve
    at_once: int | None = None


LOCAL = Workers()


def choose_for_planes(
    planes: Planes,
    kernel: Float64,
    settings: DeblurSettings,
    valid: Planes | None = None,
    spacing: Sequence[float] | None = None,
    watch: Watch = UNWATCHED,
) -> list[Parameters]:
    """The parameters for each of `planes`. All have the same scale. One with no data borrows another's."""
    masks = [None] * len(planes) if valid is None else list(valid)
    ranges = [Sampler(plane, mask).observed_range() for plane, mask in zip(planes, masks, strict=True)]
    if not (known := [each for each in ranges if each]):
        raise InputError(NOTHING_OBSERVED)
    if settings["scale"] == "auto":
        low, high = min(low for low, _ in known), max(high for _, high in known)
        settings = settings | {"scale": scale_for(planes[0].dtype, low, high)}
    chosen: list[Parameters | None] = []
    for plane, mask, extremes in zip(planes, masks, ranges, strict=True):
        part = watch.part(len(chosen) / len(planes), (len(chosen) + 1) / len(planes))
        if extremes and settings["network"] is True:
            from lprestore.deconvolution.merging.merge import merging_parameters

            chosen.append(merging_parameters(plane, kernel, settings, extremes, mask))
        else:
            chosen.append(
                extremes and choose_parameters(plane, kernel, settings, extremes, mask, spacing, part)
            )
        release(plane)
    spare = next(filter(None, chosen))
    return [each or spare for each in chosen]


def restore_planes(
    planes: Planes,
    kernel: Float64,
    settings: DeblurSettings,
    chosen: Sequence[Parameters],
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

    def work(index: int) -> Outcome:
        def progress(share: float) -> None:
            shares[index] = share
            if watch.progress:
                watch.progress(float(shares.mean()))

        plane, tile = tasks[index]
        pixels, mask = tile.cut(planes[plane]), None if valid is None else tile.cut(valid[plane])
        as_floats = out[plane].dtype != pixels.dtype and out[plane].dtype.kind == "f"
        piece = Piece(pixels, tile, kernel, settings, chosen[plane], watch.trace, varying, mask, as_floats)
        with thread_limit(threads_each):
            result, warnings = workers.solve(piece, progress)
        if tile.kept == tile.window:
            copy_into(out[plane], result.image)
        else:
            result = replace(result, clipped=mosaics[plane].add(tile, result.image))
        progress(1.0)
        return replace(result, image=out[plane]), warnings

    with thread_limit(at_once):
        ordered = in_parallel(work, range(len(tasks)))
    warn_once([message for _, warnings in ordered for message in warnings], len(tasks))
    seconds = (solving_clock() - started) / len(planes)
    by_plane = (ordered[first : first + len(tiles)] for first in range(0, len(tasks), len(tiles)))
    return [joined([result for result, _ in each], tiles, seconds) for each in by_plane]
