"""One set of figures and warnings from those of many tiles."""

import re
from dataclasses import replace

from lprestore.core.errors import warn
from lprestore.core.iteration import Record
from lprestore.deconvolution.restore import Deblurred
from lprestore.deconvolution.tiling.tile import Tile

_UNTOUCHED = {"seconds": 0.0, "energy": 0.0}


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
    return replace(
        results[0],
        clipped=sum(result.clipped for result in results),
        energy=total([result.energy for result in results]),
        seconds=seconds,
        history=history,
    )


def warn_once(messages: list[str], pieces: int) -> None:
    """Warnings that differ only in their figures are one warning."""
    kinds: dict[str, list[str]] = {}
    for message in messages:
        kinds.setdefault(re.sub(r"\d+", "", message), []).append(message)
    for first, *others in kinds.values():
        more = f", and likewise in {len(others)} more" if others else ""
        warn(first if pieces == 1 else f"{first} (in one of {pieces} tiles or planes{more})")
