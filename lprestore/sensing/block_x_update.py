"""The x-update for block measurements, in closed form for any matrix.

One singular value decomposition A = U S V' for each shape of block turns y = A x + noise into
S^-1 U' y = V' x + noise / S: orthonormal rows again, each with a noise level of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.errors import InputError
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.operators.cosines import cosine_basis, difference_powers
from lprestore.operators.sampling.base import LEAST_POWER, ROUGHNESS
from lprestore.operators.sampling.blocks import EqualBlocks, regions
from lprestore.sensing.measurements import Measurements

# Directions that the matrix sees more weakly than this are lost in the rounding of single precision.
_WEAKEST = 1e-6

# The prior's first noise level is for a rate of 1, and grows as the measurements get fewer.
_FIRST_LEVEL, _LAST_LEVEL = 0.065, 0.007
_LEAST_RATE = 0.05


@dataclass
class _Whitened:
    region: EqualBlocks
    basis: Array
    """V'."""
    strengths: Float64
    """S."""
    targets: Array
    """S^-1 U' y, as (channels, blocks, rows of the basis)."""


class BlockXUpdate:
    """A `SensingXUpdate`, on the same planes as that of any other operator."""

    floor: float | None = None
    relaxation, noise_share, least_noise = 1.0, 0.6, 0.0

    def __init__(self, measurements: Measurements) -> None:
        self._shape = measurements.channels, *measurements.size
        self._colours = cosine_basis(measurements.channels)
        self._parts = [
            self._whiten(measurements, each) for each in regions(measurements.size, measurements.block)
        ]
        self._parts = [part for part in self._parts if part.strengths.size]
        if not self._parts:
            raise InputError("the matrix is zero wherever it meets the picture")
        self._means = self._remove_means()
        count = sum(part.targets[0].size for part in self._parts)
        rate = count / math.prod(measurements.size)
        self.levels = _FIRST_LEVEL / math.sqrt(max(rate, _LEAST_RATE)), _LAST_LEVEL
        self.strength = float(np.median(self._parts[0].strengths))
        self.unit = 1.0
        self._rescale(max(float(np.abs(part.targets).max()) for part in self._parts))
        self._rescale(float(self.smooth_start(0.01 * self.unit * self.strength)[0].std()) / TYPICAL_DEVIATION)
        for part in self._parts:
            part.basis, part.targets = part.basis.astype(np.float32), part.targets.astype(np.float32)

    def smooth_start(self, noise: float) -> Float32:
        """The likeliest planes if photographs were Gaussian. `noise` is in the measurements' units."""
        planes = np.zeros(self._shape, np.float32)
        for part in self._parts:
            rows, columns = part.region.filled
            down, across = cosine_basis(rows), cosine_basis(columns)
            variances = ROUGHNESS / (difference_powers(rows, columns) + LEAST_POWER)
            spectra = down @ part.basis.reshape(-1, rows, columns) @ across.T
            smooth = (down.T @ (spectra * variances) @ across).reshape(part.basis.shape)
            covariance = smooth @ part.basis.T + np.diag(np.square(noise / self.unit / part.strengths))
            part.region.paste(part.targets @ np.linalg.solve(covariance, smooth), planes)
        return planes

    def nearest(self, planes: Float32, weight: float, _last: Float32 | None = None) -> Float32:
        change = np.zeros_like(planes)
        for part in self._parts:
            gains = (1 / (1 + weight / np.square(part.strengths))).astype(np.float32)
            part.region.paste(self._residual(part, planes) * gains @ part.basis, change)
        return planes + change

    def misfit(self, planes: Float32) -> float:
        """|V' x - S^-1 U' y|^2 / 2, which for orthonormal rows is |A x - y|^2 / 2."""
        return (
            sum(float(np.square(self._residual(part, planes)).sum(dtype=float)) for part in self._parts) / 2
        )

    def to_pixels(self, planes: Float32) -> Float64:
        return np.asarray((np.moveaxis(planes, 0, -1) * np.float64(self.unit) + self._means) @ self._colours)

    def _residual(self, part: _Whitened, planes: Float32) -> Float32:
        return np.asarray(part.targets - part.region.cut(planes) @ part.basis.T)

    def _whiten(self, measurements: Measurements, region: EqualBlocks) -> _Whitened:
        matrix = region.columns_of(measurements.matrix, measurements.block)
        # The transpose is tall, which LAPACK factorises sooner.
        right, strengths, left = np.linalg.svd(matrix.T, full_matrices=False)
        seen = strengths > _WEAKEST * strengths[0]
        values = measurements.values[:, *region.blocks].reshape(measurements.channels, -1, len(matrix))
        targets = np.tensordot(self._colours, values, 1) @ (left[seen].T / strengths[seen])
        return _Whitened(region, np.ascontiguousarray(right.T[seen]), strengths[seen], targets)

    def _remove_means(self) -> Float64:
        """Take off the best constant picture, so that single precision is spent on the detail."""
        responses = [part.basis.sum(axis=1) for part in self._parts]
        pairs = list(zip(self._parts, responses, strict=True))
        overlap = sum((part.targets @ response).sum(axis=1) for part, response in pairs)
        norm = sum(part.targets.shape[1] * (response @ response) for part, response in pairs)
        # A matrix whose rows add up to zero does not see the mean at all.
        means = np.asarray(overlap / norm) if norm > _WEAKEST else np.zeros(self._shape[0])
        for part, response in pairs:
            part.targets -= means[:, None, None] * response
        return means

    def _rescale(self, factor: float) -> None:
        if factor > 0:
            self.unit *= factor
            for part in self._parts:
                part.targets /= factor
