"""Looking at a spread of small pieces in place of a whole picture, which may be large or still on disk."""

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.deconvolution.units import Units


def sample_blocks(pixels: Array, side: int, most_a_side: int) -> Array:
    """Evenly spread blocks, as (blocks, rows, columns, channels). Only their pixels are read."""
    height, width, channels = pixels.shape
    block_height, block_width = min(side, height), min(side, width)
    across = min(width // block_width, most_a_side**2 // min(height // block_height, most_a_side))
    down = min(height // block_height, most_a_side**2 // across)
    rows, columns = _block_indices(height, block_height, down), _block_indices(width, block_width, across)
    grid = pixels[rows[:, None], columns].reshape(down, block_height, across, block_width, channels)
    return grid.swapaxes(1, 2).reshape(-1, block_height, block_width, channels)


def brightness_blocks(blocks: Array, units: Units) -> Float32:
    """The finite ones among `blocks` as planes: of brightness, or of every channel where there is none."""
    count, rows, columns, channels = blocks.shape
    planes = np.empty((channels, count * rows, columns), np.float32)
    units.to_planes(blocks.reshape(-1, columns, channels), planes)
    sample = (planes[:1] if units.opponent else planes).reshape(-1, rows, columns)
    return sample[np.isfinite(sample).all(axis=(1, 2))]


def _block_indices(size: int, block: int, count: int) -> Array:
    """Each block is in the middle of its share of the picture, and starts on the grid that JPEG uses."""
    starts = ((np.arange(count) + 0.5) * size / count - block / 2).astype(int) // 8 * 8
    return np.ravel(starts[:, None] + np.arange(block))
