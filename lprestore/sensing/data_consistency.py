"""Data consistency: the x-updates of compressed sensing, and the planes on which the priors work.

A real picture's planes are its brightness and hues. A complex one's are its real and imaginary parts once its
smooth phase is taken out, which leaves nearly all of it in the first. Either way they have no mean, and the
contrast of a typical photograph, for which the priors' constants are stated.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.errors import InputError, warn
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.operators.cosines import cosine_basis, difference_powers
from lprestore.operators.sampling.base import LEAST_POWER, ROUGHNESS
from lprestore.operators.sampling.blocks import EqualBlocks, regions
from lprestore.sensing.measurements import Measurements

# The phase is smoothed by a Gaussian that is this many cycles a picture wide.
_PHASE_BANDWIDTH = 6
# With none, conjugate gradients would blow up the model's small errors in whatever is barely measured.
_LEAST_NOISE = 0.005
# An x-update that iterates starts ahead of the last picture, by this share of that picture's own step.
_MOMENTUM = 0.5
# Past what noise explains, a misfit of this share of the measurements' power means that the model is wrong.
_UNEXPLAINED_SHARE = 0.02
# Directions that the matrix sees more weakly than this are lost in the rounding of single precision.
_WEAKEST = 1e-6

# The prior's first noise level is for a rate of 1, and grows as the measurements get fewer.
_FIRST_LEVEL, _LAST_LEVEL = 0.065, 0.007
_LEAST_RATE = 0.05


class DataConsistency(ABC):
    """An `XUpdate` on planes, and the way back from them to the picture's units."""

    unit: float
    """The pixel value of a plane's 1."""
    strength: float
    """A measurement's noise over this is the noise in the picture."""
    levels: tuple[float, float]
    """The noise that the prior should remove at first and at last, if the measurements had none."""
    floor: float | None = None
    """The least value that the first plane can have, if there is one."""
    relaxation, noise_share, least_noise = 1.0, 0.6, 0.0
    _means: Array
    _phase: Array | None = None

    def __init__(self, measurements: Measurements) -> None:
        self._colours = cosine_basis(measurements.channels)
        self._values = np.tensordot(self._colours, measurements.values, 1)

    @abstractmethod
    def smooth_start(self, noise: float, /) -> Float32:
        """Planes to start from. `noise` is in the measurements' units."""

    @abstractmethod
    def nearest(self, planes: Float32, weight: float, last: Float32 | None = None, /) -> Float32: ...

    @abstractmethod
    def misfit(self, planes: Float32, /) -> float: ...

    def to_pixels(self, planes: Float32) -> Array:
        """(rows, columns, channels), in the picture's units."""
        picture = self._picture(planes * np.float64(self.unit) + self._means)
        return np.asarray(np.moveaxis(picture, 0, -1) @ self._colours)

    def _picture(self, planes: Array) -> Array:
        return planes if self._phase is None else (planes[:1] + 1j * planes[1:]) * self._phase


class OperatorConsistency(DataConsistency):
    """For any sampling operator, through its own `nearest`."""

    relaxation = 1.7

    def __init__(self, measurements: Measurements) -> None:
        super().__init__(measurements)
        self._operator = operator = measurements.operator
        values = self._values
        self.strength, self.noise_share = operator.strength, operator.NOISE_SHARE
        self.least_noise = 0.0 if operator.has_closed_form else _LEAST_NOISE
        peak = float(np.abs(values).max()) or 1.0
        # In single precision, CG and transforms alike would lose a faint picture on a large offset.
        rough = operator.rough_inverse(values / peak) * peak
        if measurements.dtype.kind == "c":
            phase = _smooth_phase(rough[0]) if measurements.phase is None else measurements.phase
            self._phase = phase.astype(np.complex64)
        planes = self._planes(rough)
        self._means = planes.mean(axis=(1, 2), keepdims=True)
        deviation = max(float(planes[0].std()), 1e-9 * float(np.abs(planes).max()))
        self.unit = deviation / TYPICAL_DEVIATION or 1.0
        self._start: Float32 = ((planes - self._means) / self.unit).astype(np.float32)
        self._previous = self._start
        flat = operator.forward(self._picture(np.broadcast_to(self._means, planes.shape)))
        self._targets = ((values - flat) / self.unit).astype(np.complex64 if operator.COMPLEX else np.float32)
        self._power = _power(values / self.unit)
        self.levels = operator.LEVELS[0] * operator.aliasing(), operator.LEVELS[1]
        is_bounded = measurements.non_negative and len(planes) == 1
        self.floor = -self._means.item() / self.unit if is_bounded else None
        if _power(operator.forward(np.ones((1, *operator.size)))) < 1e-6 * self.strength**2:
            warn("no measurement holds the picture's mean, which is therefore taken for 0")
            self.floor = None

    def smooth_start(self, _noise: float) -> Float32:
        return self._start

    def nearest(self, planes: Float32, weight: float, last: Float32 | None = None) -> Float32:
        start = planes
        if last is not None and last is not planes:
            start, self._previous = last + _MOMENTUM * (last - self._previous), last
        nearest = self._operator.nearest(self._picture(planes), self._targets, weight, self._picture(start))
        return self._planes(nearest)

    def misfit(self, planes: Float32) -> float:
        """|A x - y|^2 / 2, with A scaled to a typical singular value of 1."""
        return _power(self._operator.forward(self._picture(planes)) - self._targets) / (2 * self.strength**2)

    def check_fit(self, planes: Float32, noise: float) -> None:
        """Warn if these planes do not explain the measurements."""
        unexplained = 2 * self.misfit(planes) * self.strength**2
        if unexplained > _UNEXPLAINED_SHARE * self._power + 4 * self._targets.size * (noise / self.unit) ** 2:
            warn(
                f"the result leaves {math.sqrt(unexplained / self._power):.0%} of the measurements "
                "unexplained; check the noise, and any sensitivities and axes"
            )

    def _planes(self, picture: Array) -> Array:
        if self._phase is None:
            return picture
        level = picture * self._phase.conj()
        return np.concatenate([level.real, level.imag])


def _smooth_phase(picture: Array) -> Array:
    cycles = np.hypot.outer(*(np.fft.fftfreq(side, 1 / side) for side in picture.shape))
    spectrum = np.fft.fft2(picture)
    # An echo that is off the centre of k-space is a ramp of phase, and must pass the filter.
    echo = np.unravel_index(np.abs(spectrum).argmax(), spectrum.shape)
    window = np.roll(np.exp(-0.5 * np.square(cycles / _PHASE_BANDWIDTH)), echo, (0, 1))
    return np.asarray(np.exp(1j * np.angle(np.fft.ifft2(spectrum * window))))


def _power(values: Array) -> float:
    return float(np.square(np.abs(values), dtype=np.float64).sum())


@dataclass
class _Whitened:
    region: EqualBlocks
    basis: Array
    """V'."""
    strengths: Float64
    """S."""
    targets: Array
    """S^-1 U' y, as (channels, blocks, rows of the basis)."""


class BlockConsistency(DataConsistency):
    """For block measurements, in closed form for any matrix.

    One singular value decomposition A = U S V' for each shape of block turns y = A x + noise into
    S^-1 U' y = V' x + noise / S: orthonormal rows again, each with a noise level of its own.
    """

    def __init__(self, measurements: Measurements) -> None:
        super().__init__(measurements)
        self._shape = measurements.channels, *measurements.size
        parts = (self._whiten(measurements, each) for each in regions(measurements.size, measurements.block))
        self._parts = [part for part in parts if part.strengths.size]
        if not self._parts:
            raise InputError("the matrix is zero wherever it meets the picture")
        self._means = self._remove_means()[:, None, None]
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
        residuals = (self._residual(part, planes) for part in self._parts)
        return sum(float(np.square(each).sum(dtype=float)) for each in residuals) / 2

    def _residual(self, part: _Whitened, planes: Float32) -> Float32:
        return np.asarray(part.targets - part.region.cut(planes) @ part.basis.T)

    def _whiten(self, measurements: Measurements, region: EqualBlocks) -> _Whitened:
        matrix = region.columns_of(measurements.matrix, measurements.block)
        # The transpose is tall, which LAPACK factorises sooner.
        right, strengths, left = np.linalg.svd(matrix.T, full_matrices=False)
        seen = strengths > _WEAKEST * strengths[0]
        values = self._values[:, *region.blocks].reshape(measurements.channels, -1, len(matrix))
        targets = values @ (left[seen].T / strengths[seen])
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
