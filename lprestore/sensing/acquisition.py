"""Taking measurements: one matrix, applied to every block of every channel."""

import math

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.errors import InputError, SettingError, warn
from lprestore.core.intensity import scale_of
from lprestore.operators.blocks import BlockMatrix, Size
from lprestore.sensing.measurements import Measurements, check_matrix


def gaussian_matrix(rate: float, side: int, random: np.random.RandomState) -> Float32:
    """`round(rate side^2)` Gaussian rows, orthonormalised."""
    rows = round(rate * side**2)
    if rows == 0:
        raise SettingError(f"rate {rate:g} leaves a block of {side} x {side} no measurement; raise either")
    basis, triangle = np.linalg.qr(random.standard_normal((rows, side**2)).T)
    # QR leaves each sign to the library; Gram-Schmidt's are the same everywhere.
    return np.ascontiguousarray((basis * np.copysign(1, triangle.diagonal())).T, np.float32)


def adopt_matrix(matrix: Array, size: Size, order: str, side: int | None = None) -> tuple[Array, Size]:
    """A user's matrix with its columns in row order, and its block: a square, or the whole picture."""
    check_matrix(matrix)
    columns = matrix.shape[1]
    if side is not None and side**2 != columns:
        raise InputError(f"blocks of {side} x {side} need a matrix of {side**2:,} columns, not {columns:,}")
    root = math.isqrt(columns)
    block = size if side is None and columns == math.prod(size) else (root, root)
    if math.prod(block) != columns:
        raise InputError(
            f"the matrix has {columns:,} columns, which fit neither a square block nor the whole picture of "
            f"{math.prod(size):,} pixels"
        )
    if order == "column":
        return matrix.reshape(-1, *block[::-1]).swapaxes(1, 2).reshape(matrix.shape), block
    return matrix.copy(), block


def sample(
    pixels: Array, matrix: Array, block: Size, noise: float, random: np.random.RandomState
) -> Measurements:
    """Measure (rows, columns) or (rows, columns, channels). `noise` is a share of the picture's scale."""
    planes = _finite(np.moveaxis(np.atleast_3d(pixels), -1, 0))
    size, scale = (pixels.shape[0], pixels.shape[1]), scale_of(pixels)
    values = BlockMatrix(matrix, block, size).forward(planes)
    if noise:
        values += random.normal(0, noise * scale, values.shape)
    dtype = pixels.dtype.newbyteorder("=")
    return Measurements(
        values=values, matrix=matrix, block=block, shape=pixels.shape, dtype=dtype, scale=scale, noise=noise
    )


def _finite(planes: Array) -> Array:
    """Every measurement mixes a whole block, so one NaN would spoil them all."""
    if planes.dtype.kind != "f" or not (holes := ~np.isfinite(planes).all(axis=0)).any():
        return planes
    if holes.all():
        raise InputError("every pixel is NaN or infinite")
    from scipy import ndimage

    warn(f"{np.count_nonzero(holes)} pixel(s) are NaN or infinite, and take their nearest neighbour's value")
    return planes[:, *ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)]
