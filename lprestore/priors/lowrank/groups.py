"""Matching, shrinking and putting back the groups of one window, `LANES` groups at a time."""

import math
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import compiled_only, inlined
from lprestore.priors.lowrank import LANES, RUN
from lprestore.priors.lowrank.lanes import gather_runs, lane_array, load, scatter_runs, spread, store
from lprestore.priors.lowrank.matching import Candidates, candidates, match
from lprestore.priors.lowrank.singular import Workspace, shrink_singular_values, workspace
from lprestore.shrinkage.shrinker import UnitShrinker


class Window(NamedTuple):
    """A part of the picture. All but the guide are (channels, pixels), with pixels in the guide's order."""

    guide: Float32
    """The plane in which patches are matched."""
    values: Float32
    variances: Float32
    """Of the noise to remove."""
    sums: Float32
    """Receives the shrunk patches."""
    counts: Float32
    """Receives a 1 at the top left corner of each; it has one channel."""


class Batch(NamedTuple):
    """Scratch for `LANES` groups."""

    patches: Float32
    """(member, pixel, lane)."""
    means: Float32
    units: Float32
    """The largest singular value that each group's noise has."""
    members: Array
    """(member, lane): positions in the window."""
    found: Array
    """One group's positions."""
    runs: Float32
    """(RUN, lane): a piece of a row of patches."""


def _new_batch(patch: int, size: int) -> tuple[Batch, Workspace]:
    batch = Batch(
        patches=lane_array(size, patch**2),
        means=lane_array(patch**2),
        units=lane_array(),
        members=np.zeros((size, LANES), np.uint32),
        found=np.zeros(size, np.uint32),
        runs=lane_array(RUN),
    )
    return batch, workspace(patch**2, size)


class _ThreadScratch(threading.local):
    """A picture's windows have one size of group, and only a few widths."""

    def __init__(self) -> None:
        self.batch, self.candidates = lru_cache(1)(_new_batch), lru_cache(4)(candidates)


_scratch = _ThreadScratch()


def shrink_groups(
    window: Window, references: Array, patch: int, search: int, size: int, shrinker: UnitShrinker
) -> float:
    """Returns the sum of unit^2 (s / unit)^p over the shrunk singular values s."""
    batch, work = _scratch.batch(patch, size)
    near = _scratch.candidates(search, window.guide.shape[1])
    solver = shrinker.shrink.address, shrinker.shrink.constants, float(shrinker.p)
    return _shrink_batches(window, references, patch, search, *solver, near, batch, work)


@compiled_only
def _shrink_batches(
    window: Window,
    references: Array,
    patch: int,
    search: int,
    address: int,
    constants: Float32,
    p: float,
    near: Candidates,
    batch: Batch,
    work: Workspace,
) -> float:
    penalty, width = 0.0, window.guide.shape[1]
    for start in range(0, len(references), LANES):
        used = min(LANES, len(references) - start)
        for lane in range(LANES):  # idle lanes repeat the last group
            if lane < used:
                top, left = references[start + lane, 0], references[start + lane, 1]
                match(window.guide, top, left, patch, search, near, batch.found)
            for member, position in enumerate(batch.found):
                batch.members[member, lane] = position
                window.counts[0, position] += lane < used
        for channel in range(len(window.values)):
            _gather(window.values[channel], window.variances[channel], patch, width, batch)
            rank = shrink_singular_values(batch.patches, address, constants, work)
            _scatter(batch, used, patch, width, window.sums[channel])
            for index in range(rank):
                for lane in range(used):
                    if work.shrunk[index, lane] > 0:
                        penalty += batch.units[lane] ** 2 * work.shrunk[index, lane] ** np.float32(p)
    return penalty


@inlined
def _gather(plane: Float32, variances: Float32, patch: int, width: int, batch: Batch) -> None:
    """Stack each group, less its mean patch and in its own unit."""
    patches, members, runs, means = batch.patches, batch.members, batch.runs, batch.means
    count, pixels = patches.shape[:2]
    variance = spread(0)
    for pixel in range(pixels):
        store(means, pixel, 0)
    for member in range(count):
        gather_runs(variances, members[member], patch // 2 * (width + 1), runs)
        variance += load(runs, 0)
        for i in range(patch):
            for j in range(0, patch, RUN):
                gather_runs(plane, members[member], i * width + j, runs)
                for k in range(min(RUN, patch - j)):
                    pixel = i * patch + j + k
                    store(patches, (member, pixel), load(runs, k))
                    store(means, pixel, load(means, pixel) + load(runs, k))
    unit = math.sqrt(variance / count) * (math.sqrt(count) + math.sqrt(pixels))
    store(batch.units, 0, unit)
    inverse = 1 / unit
    for pixel in range(pixels):
        store(means, pixel, load(means, pixel) / count)
    for member in range(count):
        for pixel in range(pixels):
            store(patches, (member, pixel), (load(patches, (member, pixel)) - load(means, pixel)) * inverse)


@inlined
def _scatter(batch: Batch, used: int, patch: int, width: int, sums: Float32) -> None:
    patches, runs = batch.patches, batch.runs
    for lane in range(LANES):
        runs[0, lane] = lane < used
    unit, in_use = load(batch.units, 0), load(runs, 0)
    for j in range(0, patch, RUN):
        for k in range(RUN):
            store(runs, k, 0)
        for member in range(len(patches)):
            for i in range(patch):
                for k in range(min(RUN, patch - j)):
                    pixel = i * patch + j + k
                    store(
                        runs, k, (load(patches, (member, pixel)) * unit + load(batch.means, pixel)) * in_use
                    )
                scatter_runs(sums, batch.members[member], i * width + j, runs)
