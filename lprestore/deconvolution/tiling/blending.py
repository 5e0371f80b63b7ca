"""Putting restored tiles together, in whatever order they arrive."""

from itertools import product
from threading import Lock

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.intensity import to_type
from lprestore.core.paging import bands
from lprestore.deconvolution.tiling.tile import Region, Tile, within


class Mosaic:
    """Fills `out`, which shows `region`, fading each tile into its neighbours.

    A zone that tiles share waits in memory until all have come, so `out` is written once and never read.
    """

    def __init__(self, out: Array, region: Region) -> None:
        self._out, self._region = out, region
        self._waiting: dict[Region, dict[tuple[int, ...], Array]] = {}
        self._lock = Lock()

    def add(self, tile: Tile, values: Array) -> int:
        """`values` are floats that show `tile.kept`. Returns how many were clipped to fit `out`."""
        clipped = 0
        for crossing in product(*(span.zones() for span in tile.spans)):
            zone = tuple(places for places, _ in crossing)
            part, sharers = values[within(zone, tile.kept)], 1
            for axis, (_, weights) in enumerate(crossing):
                if weights is not None:
                    part, sharers = part * weights.reshape(-1, *[1] * (len(zone) - axis)), 2 * sharers
            with self._lock:
                parts = self._waiting.setdefault(zone, {})
                parts[tuple(core.start for core in tile.core)] = part
                if len(parts) < sharers:
                    continue
                del self._waiting[zone]
            # Summed in a fixed order, so that the last bit does not depend on which tile came first.
            clipped += self._write(zone, [parts[place] for place in sorted(parts)])
        return clipped

    def _write(self, zone: Region, parts: list[Array]) -> int:
        total = parts[0] if len(parts) == 1 else np.sum(parts, axis=0)
        target, clipped = self._out[within(zone, self._region)], 0
        for band in bands(target):
            target[band], count = to_type(total[band], target.dtype)
            clipped += count
        return clipped
