"""Camera-shake kernels, from a random smooth path of the camera."""

import numpy as np
from scipy import ndimage


def shake_kernel(side: int, seed: int) -> np.ndarray:
    """A kernel of `side` x `side` pixels that sums to 1 and has its centre of mass at its origin."""
    random = np.random.default_rng(seed)
    velocity = ndimage.gaussian_filter1d(random.normal(size=(2, 2000)), 130, axis=1)
    path = np.cumsum(velocity, axis=1)
    path -= path.mean(axis=1, keepdims=True)
    path = path / np.abs(path).max() * (side // 2 - 1) + side // 2
    kernel = np.zeros((side + 1, side + 1))
    corner, (down, right) = np.floor(path).astype(int), path % 1
    for row, row_weight in enumerate((1 - down, down)):
        for column, column_weight in enumerate((1 - right, right)):
            np.add.at(kernel, (corner[0] + row, corner[1] + column), row_weight * column_weight)
    kernel = ndimage.gaussian_filter(kernel[:side, :side], 0.4, mode="constant")  # the lens's own blur
    return kernel / kernel.sum()
