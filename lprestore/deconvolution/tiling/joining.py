"""Putting restored tiles together: their pixels, in whatever order they arrive, figures and warnings."""

import re
from dataclasses import replace
from itertools import product
from threading import Lock

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import warn
from lprestore.core.intensity import to_type
from lprestore.core.iteration import Record
from lprestore.core.paging import bands
from lprestore.deconvolution.restore import Deblurred
from lprestore.deconvolution.tiling.tile import Region, Tile, within

_UNTOUCHED = {"seconds": 0.0, "energy": 0.0}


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


def joined(results: list[Deblurred], tiles: list[Tile], seconds: float) -> Deblurred:
    """One result of many. A tile's energy counts by its core's share of its window, and so is an estimate."""
    return _summed(results, [tile.share for tile in tiles], seconds)


def in_sequence(results: list[Deblurred]) -> Deblurred:
    """One result of those of whole planes or volumes."""
    return _summed(results, [1.0] * len(results), sum(result.seconds for result in results))


def _summed(results: list[Deblurred], shares: list[float], seconds: float) -> Deblurred:
    def total(energies: list[float]) -> float:
        return sum(energy * share for energy, share in zip(energies, shares, strict=True))

    pace = seconds / (sum(result.seconds for result in results) or 1)
    history: list[Record] = []
    for index in range(max(result.iterations for result in results)):
        records = [(result.history[: index + 1] or [_UNTOUCHED])[-1] for result in results]
        history.append({"iteration": index + 1, "seconds": pace * sum(each["seconds"] for each in records)})
        if all("energy" in record for record in records):
            history[-1]["energy"] = total([record["energy"] for record in records])
    clipped = sum(result.clipped for result in results)
    whole_energy = total([result.energy for result in results])
    return replace(results[0], clipped=clipped, energy=whole_energy, seconds=seconds, history=history)


def warn_once(messages: list[str], pieces: int) -> None:
    """Warnings that differ only in their figures are one warning."""
    kinds: dict[str, list[str]] = {}
    for message in messages:
        kinds.setdefault(re.sub(r"\d+", "", message), []).append(message)
    for first, *others in kinds.values():
        more = f", and likewise in {len(others)} more" if others else ""
        warn(first if pieces == 1 else f"{first} (in one of {pieces} tiles or planes{more})")
