"""The background: the level of a picture's empty parts, such as the sky or a camera's offset."""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.estimation.photons import Photons


def background(blocks: Float32, photons: Photons | None, deviation: float) -> float:
    """From small (blocks, rows, columns). Where no part is empty, a level safely below the darkest."""
    darkest, dark = np.percentile(blocks.mean(axis=(1, 2)), (2, 25))
    if photons:
        deviation = math.sqrt(photons.gain * max(dark - photons.root, 0))
    of_mean = deviation / math.sqrt(blocks[0].size)
    # In pure noise, those two lie 2.05 and 0.67 deviations below the level.
    unevenness = max(dark - darkest - 1.8 * of_mean, 0)
    level = min(darkest + 2.05 * of_mean, dark + 0.67 * of_mean) - 2 * unevenness
    # Pixels far below it belong to dark details, which are darker still when they are sharp.
    shortfall = level - 4 * deviation - np.quantile(blocks[:: math.ceil(len(blocks) / 2048)], 0.001)
    return float(level - 4 * max(shortfall, 0))
