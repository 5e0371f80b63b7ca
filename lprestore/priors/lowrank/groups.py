"""Matching, shrinking and putting back the groups of one window, `LANES` groups at a time."""

import math
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import compiled
from lprestore.priors.lowrank.lanes import LANES, load, spread, store
from lprestore.priors.lowrank.matching import match
from lprestore.priors.lowrank.singular import Workspace, shrink_singular_values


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
    """(pixel, member, lane)."""
    means: Float32
    units: Float32
    """The largest singular value that each group's noise has."""
    members: Array
    """(lane, member): positions in the window."""
    offsets: Array
    """From a patch's position to each of its pixels."""
    distances: Float32


@compiled
def shrink_groups(
    window: Window,
    references: Array,
    patch: int,
    search: int,
    address: int,
    constants: Float32,
    p: float,
    batch: Batch,
    work: Workspace,
) -> float:
    """Returns the sum of unit^2 (s / unit)^p over the shrunk singular values s."""
    penalty = 0.0
    for start in range(0, len(references), LANES):
        used = min(LANES, len(references) - start)
        for lane in range(used):
            top, left = references[start + lane, 0], references[start + lane, 1]
            match(window.guide, top, left, patch, search, batch.distances, batch.members[lane])
            for position in batch.members[lane]:
                window.counts[0, position] += 1
        for channel in range(len(window.values)):
            _gather(window.values[channel], window.variances[channel], used, batch)
            rank = shrink_singular_values(batch.patches, address, constants, work)
            _scatter(batch, used, window.sums[channel])
            for index in range(rank):
                for lane in range(used):
                    if work.shrunk[index, lane] > 0:
                        penalty += batch.units[lane] ** 2 * work.shrunk[index, lane] ** np.float32(p)
    return penalty


@compiled
def _gather(plane: Float32, variances: Float32, used: int, batch: Batch) -> None:
    """Stack each group, less its mean patch and in its own unit. Idle lanes repeat the last group."""
    patches, offsets, members = batch.patches, batch.offsets, batch.members
    pixels, count = patches.shape[:2]
    side = int(math.sqrt(pixels))
    middle = offsets[side // 2 * (side + 1)]
    for lane in range(LANES):
        variance = np.float32(0)
        for position in members[min(lane, used - 1)]:
            variance += variances[position + middle]
        batch.units[lane] = math.sqrt(variance / count) * (math.sqrt(count) + math.sqrt(pixels))
    inverse = 1 / load(batch.units, 0)
    for pixel in range(pixels):
        shifted, stack = plane[offsets[pixel] :], patches[pixel]
        for lane in range(LANES):
            positions = members[min(lane, used - 1)]
            for member in range(count):
                stack[member, lane] = shifted[positions[member]]
        total = spread(0)
        for member in range(count):
            total += load(stack, member)
        mean = total / count
        store(batch.means, pixel, mean)
        for member in range(count):
            store(stack, member, (load(stack, member) - mean) * inverse)


@compiled
def _scatter(batch: Batch, used: int, sums: Float32) -> None:
    pixels, count = batch.patches.shape[:2]
    unit = load(batch.units, 0)
    for pixel in range(pixels):
        shifted, stack, mean = sums[batch.offsets[pixel] :], batch.patches[pixel], load(batch.means, pixel)
        for member in range(count):
            store(stack, member, load(stack, member) * unit + mean)
        for lane in range(used):
            positions = batch.members[lane]
            for member in range(count):
                shifted[positions[member]] += stack[member, lane]
