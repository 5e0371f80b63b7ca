"""Looking at a spread of small pieces in place of a whole picture, which may be large or still on disk."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.core.arrays import Array, Float32
from lprestore.deconvolution.units import Units


def sample_blocks(pixels: Array, side: int, most_a_side: int) -> Array:
    """Evenly spread blocks, as (blocks, rows, columns, channels). Only their pixels are read."""
    height, width, channels = pixels.shape
    block_height, block_width = min(side, height), min(side, width)
    across = min(width // block_width, most_a_side**2 // min(height // block_height, most_a_side))
    down = min(height // block_height, most_a_side**2 // across)
    tops, lefts = _block_starts(height, block_height, down), _block_starts(width, block_width, across)
    everywhere = sliding_window_view(pixels, (block_height, block_width, channels))
    return everywhere[tops[:, None], lefts].reshape(-1, block_height, block_width, channels)


def brightness_blocks(blocks: Array, units: Units) -> Float32:
    """The finite ones among `blocks` as planes: of brightness, or of every channel where there is none."""
    count, rows, columns, channels = blocks.shape
    planes = np.empty((channels, count * rows, columns), np.float32)
    units.to_planes(blocks.reshape(-1, columns, channels), planes)
    sample = (planes[:1] if units.opponent else planes).reshape(-1, rows, columns)
    return sample[np.isfinite(sample).all(axis=(1, 2))]


def _block_starts(size: int, block: int, count: int) -> Array:
    """Each block is in the middle of its share of the picture, and starts on the grid that JPEG uses."""
    return np.asarray(((np.arange(count) + 0.5) * size / count - block / 2).astype(int) // 8 * 8)
