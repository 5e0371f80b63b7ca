"""Estimating the noise from the highest frequencies of small blocks, where a blur leaves little else."""

import numpy as np

from lprestore.core.arrays import Array, Float32

_BLOCK = 8
_MOST_BLOCKS_A_SIDE = 32


def sample_blocks(pixels: Array) -> Array:
    """Evenly spread blocks, as (blocks, rows, columns, channels). Only their pixels are read."""
    height, width, channels = pixels.shape
    block_height, block_width = min(_BLOCK, height), min(_BLOCK, width)
    across = min(
        width // block_width, _MOST_BLOCKS_A_SIDE**2 // min(height // block_height, _MOST_BLOCKS_A_SIDE)
    )
    down = min(height // block_height, _MOST_BLOCKS_A_SIDE**2 // across)
    rows, columns = _block_indices(height, block_height, down), _block_indices(width, block_width, across)
    grid = pixels[rows[:, None], columns].reshape(down, block_height, across, block_width, channels)
    return grid.swapaxes(1, 2).reshape(-1, block_height, block_width, channels)


def estimate_noise(blocks: Float32) -> float:
    """The standard deviation of white noise in (blocks, rows, columns)."""
    # A block without any variation is clipped or masked, and says nothing of the noise.
    blocks = blocks[np.ptp(blocks, axis=(1, 2)) > 0]
    if len(blocks) == 0:
        return 0.0
    rows, columns = blocks.shape[1:]
    powers = np.square(_cosines(rows) @ blocks @ _cosines(columns).T)
    frequency = np.add.outer(np.arange(rows), np.arange(columns)) / (rows + columns - 2)
    high = frequency >= 0.7
    # Blocks are chosen by their lower frequencies, whose noise is independent of what is then measured.
    texture = powers[:, (frequency > 0) & ~high].sum(axis=1)
    calm = powers[texture <= np.median(texture)]
    return float(np.sqrt(calm[:, high].mean()))


def _block_indices(size: int, block: int, count: int) -> Array:
    starts = np.linspace(0, size // block - 1, count).round().astype(int) * block
    return (starts[:, None] + np.arange(block)).ravel()


def _cosines(size: int) -> Float32:
    """The orthonormal discrete cosine transform."""
    basis = np.cos(np.pi / size * np.outer(np.arange(size), np.arange(size) + 0.5))
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True), np.float32)
