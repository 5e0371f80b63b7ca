"""Looking at a spread of small pieces in place of a whole picture, which may be large or still on disk."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.intensity import finite_range
from lprestore.core.paging import bands
from lprestore.estimation.holes import fill_holes, missing_pixels
from lprestore.estimation.units import Units

NOTHING_OBSERVED = "nothing was observed: every pixel is NaN, masked or marked as no data"
_MOST_PLANES, _MOST_PLACES = 16, 256
_LEAST_WHOLE_SHARE = 0.1


@dataclass(frozen=True)
class Sampler:
    """Samples the observed part of (..., rows, columns, channels)."""

    pixels: Array
    valid: Mask | None = None
    zero_fill: bool = False

    def channel(self, index: int) -> "Sampler":
        part = np.s_[..., index : index + 1]
        return Sampler(self.pixels[part], None if self.valid is None else self.valid[part], self.zero_fill)

    def missing(self, place: Any) -> Mask | None:
        valid = None if self.valid is None else self.valid[place]
        return missing_pixels(self.pixels[place], valid, self.zero_fill)

    def observed_range(self) -> tuple[float, float] | None:
        """The lowest and the highest observed value, if there is any."""
        ranges = []
        for band in bands(self.pixels):
            values = self.pixels[band]
            if (self.valid is not None or self.zero_fill) and (missing := self.missing(band)) is not None:
                values = values[~missing]
            if values.size and ((extremes := finite_range(values)) != (0, 0) or np.isfinite(values).any()):
                ranges.append(extremes)
        return (min(low for low, _ in ranges), max(high for _, high in ranges)) if ranges else None

    def busy_windows(self, shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
        """Where the busiest window of this shape lies and, if there are more, a less busy one."""

        def contrast(place: tuple[slice, ...]) -> float:
            """Of the observed values, without the highest: a few bright stars do not make a window busy."""
            coarse = tuple(slice(each.start, each.stop, 4) for each in place)
            values, missing = self.pixels[coarse], self.missing(coarse)
            known = values if missing is None else values[~missing]
            return known.size * float(np.ptp(np.percentile(known, (2, 95)))) if known.size else -1

        fitting = np.rint(np.divide(self.pixels.shape[:-1], shape))
        starts = map(window_starts, self.pixels.shape, shape, fitting)
        places = [tuple(map(slice, each, np.add(each, shape))) for each in itertools.product(*starts)]
        places = sorted(places[:: math.ceil(len(places) / _MOST_PLACES)], key=contrast, reverse=True)
        return places[:: max(len(places) // 4, 1)][:2]

    def blocks(self, side: int, most_a_side: int) -> Array:
        """As `sample_blocks`, over a volume's planes too. A block with a missing pixel holds NaN."""
        sample = _blocks_of_planes(self.pixels, side, most_a_side)
        valid = None if self.valid is None else _blocks_of_planes(self.valid, side, most_a_side)
        missing = missing_pixels(sample, valid, False)
        if self.zero_fill:
            missing = (sample == 0) | (False if missing is None else missing)
        if missing is None:
            return sample
        sample, shares = sample.astype(np.result_type(sample, np.float32)), missing.mean(axis=(1, 2, 3))
        if np.mean(shares == 0) < _LEAST_WHOLE_SHARE and (usable := shares <= max(shares.min(), 0.5)).any():
            # Holes are scattered everywhere, so they are filled.
            sample, missing = sample[usable], missing[usable]
            fill_holes(*(np.moveaxis(each.reshape(-1, *each.shape[2:]), -1, 0) for each in (sample, missing)))
            return np.asarray(sample)
        sample[missing] = np.nan
        return sample


def _blocks_of_planes(pixels: Array, side: int, most_a_side: int) -> Array:
    if pixels.ndim == 3:
        return sample_blocks(pixels, side, most_a_side)
    count = min(len(pixels), _MOST_PLANES)
    planes = ((np.arange(count) + 0.5) * len(pixels) / count).astype(int)
    each_a_side = max(int(most_a_side / count**0.5), 1)
    return np.concatenate([_blocks_of_planes(pixels[z], side, each_a_side) for z in planes])


def sample_blocks(pixels: Array, side: int, most_a_side: int) -> Array:
    """Evenly spread blocks, as (blocks, rows, columns, channels). Only their pixels are read."""
    height, width, channels = pixels.shape
    block_height, block_width = min(side, height), min(side, width)
    across = min(width // block_width, most_a_side**2 // min(height // block_height, most_a_side))
    down = min(height // block_height, most_a_side**2 // across)
    # Blocks start on the grid that JPEG uses.
    tops = window_starts(height, block_height, down) // 8 * 8
    lefts = window_starts(width, block_width, across) // 8 * 8
    everywhere = sliding_window_view(pixels, (block_height, block_width, channels))
    return np.reshape(everywhere[tops[:, None], lefts], (-1, block_height, block_width, channels))


def brightness_blocks(blocks: Array, units: Units) -> Float32:
    """The finite ones among `blocks` as planes: of brightness, or of every channel where there is none."""
    count, rows, columns, channels = blocks.shape
    planes = np.empty((channels, count * rows, columns), np.float32)
    units.to_planes(blocks.reshape(-1, columns, channels), planes)
    sample = (planes[:1] if units.opponent else planes).reshape(-1, rows, columns)
    return sample[np.isfinite(sample).all(axis=(1, 2))]


def window_starts(length: int, side: int, count: int) -> Array:
    """Where `count` windows start on an axis: each is centred on its equal share, as the border allows."""
    return np.asarray(np.clip((np.arange(count) + 0.5) * length / count - side / 2, 0, length - side), int)
