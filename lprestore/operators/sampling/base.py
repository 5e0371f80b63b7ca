"""What compressed sensing asks of an operator, and what it gets by default from `forward` and `adjoint`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import ClassVar, Self

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError, SettingError
from lprestore.operators import DOMAINS
from lprestore.operators.conjugate_gradients import conjugate_gradients
from lprestore.operators.differences import difference_power

Size = tuple[int, int]

# The variance of a photograph's frequencies, at the typical contrast, is this over their difference power.
ROUGHNESS, LEAST_POWER = 0.004, 1e-4

_UPDATE_STEPS, _START_STEPS, _TOLERANCE = 3, 200, 1e-4
_START_SMOOTHING = 0.02


@dataclass(frozen=True, kw_only=True)
class SamplingPlan:
    """How to measure a picture: at a `rate`, or with a `mask` or `matrix` of the user's."""

    size: Size
    random: np.random.RandomState
    real: bool = True
    """False for a complex picture."""
    rate: float = 0.0
    pattern: str = ""
    mask: Mask | None = None
    matrix: Array | None = None
    block: int | None = None
    order: str = "row"
    sensitivities: Array | None = None
    binary: bool = False

    @property
    def count(self) -> int:
        """How many measurements the rate buys."""
        if count := round(self.rate * math.prod(self.size)):
            return count
        raise SettingError(f"rate {self.rate:g} leaves this picture no measurement; raise it")


@dataclass(frozen=True, kw_only=True, eq=False)
class SamplingOperator(ABC):
    """From planes of (channels, rows, columns) to values of (channels, *layout), each channel alike.

    A subclass's fields are what the measurement file stores of it: arrays, sizes and switches.
    """

    COMPLEX: ClassVar[bool] = False
    """Whether its values are complex, and its pictures may be."""
    LEVELS: ClassVar[tuple[float, float]] = 1.0, 0.007
    """The noise that the prior removes: at first as a multiple of `aliasing`, and at last."""
    NOISE_SHARE: ClassVar[float] = 0.9
    """The x-update takes the values for this much less noisy than they are, since the prior follows it."""
    LEAST_P: ClassVar[float] = 0.0
    """The automatic exponent is the prior's own, or this if it is higher."""
    IS_COSTLY: ClassVar[bool] = False
    """Whether an x-update takes as long as a prior's step does, and gains more, so that fewer will do."""

    size: Size

    @classmethod
    @abstractmethod
    def planned(cls, plan: SamplingPlan) -> Self: ...

    @abstractmethod
    def forward(self, planes: Array, /) -> Array: ...

    @abstractmethod
    def adjoint(self, values: Array, /) -> Array: ...

    @property
    @abstractmethod
    def layout(self) -> tuple[int, ...]:
        """The shape of one channel's values."""

    @abstractmethod
    def describe(self) -> str:
        """What was measured, in a few words for the user."""

    @property
    def rate(self) -> float:
        """Measurements a pixel."""
        return self.layout[-1] / math.prod(self.size)

    @property
    def strength(self) -> float:
        """A typical singular value: a measurement's noise over this is the noise in the picture."""
        return 1.0

    @property
    def has_closed_form(self) -> bool:
        """Whether `nearest` is exact."""
        return type(self).nearest is not SamplingOperator.nearest

    def nearest(self, planes: Array, values: Array, weight: float, start: Array) -> Array:
        """The x that minimises |A x - values|^2 + weight |x - planes|^2: a few steps towards it from `start`.

        An operator that has it in closed form should override this.
        """
        # Conjugate gradients in the form for least squares, whose last step needs no adjoint.
        x, residual, direction, power = start, values - self.forward(start), 0 * start, np.inf
        for _ in range(_UPDATE_STEPS):
            slope = self.adjoint(residual) + weight * (planes - x)
            previous, power = power, _power(slope)
            direction = slope + power / previous * direction
            change = self.forward(direction)
            if not (curvature := _power(change) + weight * _power(direction)):
                break
            x, residual = x + power / curvature * direction, residual - power / curvature * change
        return x

    def back_projection(self, values: Array) -> Array:
        """The plain inverse transform, which takes whatever was not measured for zero."""
        return self.adjoint(values) / self.strength**2

    def rough_inverse(self, values: Array) -> Array:
        """A picture to start from: the smoothest that nearly has these values."""
        ones = np.ones((1, *self.size), np.float32)
        response = self.forward(ones)[0].ravel()
        norm = float(np.vdot(response, response).real)
        overlaps = (values.reshape(len(values), -1) @ response.conj()).real
        means = overlaps / norm if norm > 1e-6 * self.strength**2 else 0 * overlaps
        flat = means[:, None, None] * ones
        weight = _START_SMOOTHING * self.strength**2
        change = conjugate_gradients(
            lambda x: self.adjoint(self.forward(x)) + weight * laplacian(x),
            self.adjoint(values - self.forward(flat)),
            _START_STEPS,
            _TOLERANCE,
        )
        return np.asarray(flat + change)

    def aliasing(self) -> float:
        """How far `rough_inverse` errs on a random picture with a typical photograph's spectrum.

        Errors are weighted by their own power, so that one hole counts as much as many would.
        """
        powers = np.add.outer(*(difference_power(np.fft.fftfreq(side)) for side in self.size))
        deviations = np.sqrt(ROUGHNESS / (powers + LEAST_POWER))
        deviations[0, 0] = 0
        white = np.random.RandomState(0).standard_normal((1, *self.size))
        probe = np.fft.ifft2(np.fft.fft2(white) * deviations).real.astype(np.float32)
        errors = np.square(np.abs(self.rough_inverse(self.forward(probe)) - probe), dtype=np.float64)
        return math.sqrt(np.square(errors).sum() / errors.sum()) if errors.any() else 0.0


def _power(values: Array) -> float:
    return float(np.vdot(values, values).real)


def operator_named(domain: str) -> type[SamplingOperator]:
    kind: type[SamplingOperator] = resolve_name(DOMAINS[domain].operator)
    return kind


def check_mask(mask: Array, size: Size) -> None:
    if mask.shape != size:
        shown = " x ".join(map(str, mask.shape[::-1]))
        remedy = "transpose the mask" if mask.shape == size[::-1] else "they must match"
        raise InputError(f"the mask is {shown} but the data is {size[1]} x {size[0]}; {remedy}")
    if mask.dtype != bool:
        raise InputError(f"the mask must hold true and false, not {mask.dtype}")
    if not mask.any():
        raise InputError("the mask is empty, so nothing is measured; it must be non-zero where data is valid")


def laplacian(planes: Array) -> Array:
    """D'D x, for differences inside the picture."""
    padded = np.pad(planes, ((0, 0), (1, 1), (1, 1)), "edge")
    neighbours = padded[:, :-2, 1:-1] + padded[:, 2:, 1:-1] + padded[:, 1:-1, :-2] + padded[:, 1:-1, 2:]
    return np.asarray(4 * planes - neighbours)
