"""Convolving a volume block by block (overlap-save), so that its transforms need little memory."""

from itertools import product

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.stopping import stop_if_asked
from lprestore.operators.convolution.circulant import Circulant
from lprestore.operators.convolution.planar import reach
from lprestore.operators.fft.plans import fast_size

_BLOCK_SIDE = 256


def convolve_in_blocks(values: Array, psf: Array, periodic: bool, block_side: int = _BLOCK_SIDE) -> Float32:
    """As `scipy.ndimage.convolve`: beyond its border the volume is mirrored, or repeats."""
    sides = [min(size, block_side) for size in values.shape]
    shape = tuple(fast_size(side + length - 1) for side, length in zip(sides, psf.shape, strict=True))
    leads = [reach(length)[0] for length in psf.shape]
    sources = [
        np.pad(np.arange(size), (lead, padded), "wrap" if periodic else "symmetric")
        for size, lead, padded in zip(values.shape, leads, shape, strict=True)
    ]
    blur, result = Circulant(psf, shape), np.empty(values.shape, np.float32)
    for corner in product(*(range(0, size, block_side) for size in values.shape)):
        stop_if_asked()
        window = np.ix_(
            *(each[at : at + padded] for each, at, padded in zip(sources, corner, shape, strict=True))
        )
        block = result[tuple(slice(at, at + block_side) for at in corner)]
        block[:] = blur.forward(values[window])[tuple(map(slice, leads, np.add(leads, block.shape)))]
    return result
