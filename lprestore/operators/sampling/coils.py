"""Parallel MRI (SENSE, Pruessmann et al. 1999): each coil measures the picture times its sensitivity."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lprestore.core.arrays import Array, largest_size
from lprestore.core.errors import InputError
from lprestore.operators.conjugate_gradients import conjugate_gradients
from lprestore.operators.sampling.base import SamplingOperator, SamplingPlan, Size, check_mask
from lprestore.operators.sampling.fourier import FourierSampling, middle, planned_mask

_SIMULATED_COILS, _RING_RADIUS = 8, 0.75
_CENTRE, _UNFOLDING_STEPS = (4, 4), 30


@dataclass(frozen=True, kw_only=True, eq=False)
class Coils(SamplingOperator):
    COMPLEX = True
    LEVELS = 0.8, 0.008
    NOISE_SHARE = 0.72
    IS_COSTLY = True

    mask: Array
    sensitivities: Array
    """(coils, rows, columns)."""
    real: bool

    def __post_init__(self) -> None:
        check_mask(self.mask, (self.size[0] // self.sets, self.size[1]))
        if self.sensitivities.shape[1:] != self.size:
            raise InputError(
                f"the sensitivities have shape {self.sensitivities.shape}, but must be "
                f"(coils, {self.size[0]}, {self.size[1]})"
            )
        if not 1e-15 < largest_size(self.sensitivities, "the sensitivities", "biufc") < 1e15:
            raise InputError("the sensitivities are all zero, or far from 1; scale them to about 1")

    @classmethod
    def planned(cls, plan: SamplingPlan) -> Self:
        maps = _ring(plan.size) if plan.sensitivities is None else plan.sensitivities.astype(np.complex64)
        return cls(size=plan.size, mask=planned_mask(plan), sensitivities=maps, real=plan.real)

    @property
    def layout(self) -> tuple[int, ...]:
        return len(self.sensitivities), *self._fourier.layout

    @cached_property
    def strength(self) -> float:
        return float(np.sqrt(np.median(self._powers[self._powers > 0])))

    def describe(self) -> str:
        return f"{self.rate:.1%} of the frequencies, by each of {len(self.sensitivities)} coils"

    @property
    def sets(self) -> int:
        return 1

    def forward(self, planes: Array) -> Array:
        def measure(picture: Array, maps: Array) -> Array:
            return self._fourier.forward(np.broadcast_to(picture, maps.shape), maps)

        sets = np.split(self.sensitivities, self.sets, axis=1)
        return np.stack([sum(map(measure, np.split(plane, self.sets), sets)) for plane in planes])

    def adjoint(self, values: Array) -> Array:
        sets = np.split(self._conjugates, self.sets, axis=1)
        pictures = [self._fourier.adjoint(channel, maps).sum(axis=0) for channel in values for maps in sets]
        planes = np.reshape(pictures, (len(values), *self.size))
        return planes.real if self.real else planes

    def rough_inverse(self, values: Array) -> Array:
        """With no fully sampled centre, even the coarse shapes are folded, and take solving for."""
        if middle(self.mask, _CENTRE).all():
            return np.asarray(self.adjoint(values) / np.maximum(self._powers, 0.01 * self.strength**2))
        target = self.adjoint(values)
        return conjugate_gradients(lambda x: self.adjoint(self.forward(x)), target, _UNFOLDING_STEPS, 1e-3)

    def aliasing(self) -> float:
        return self._fourier.aliasing()

    @cached_property
    def _fourier(self) -> FourierSampling:
        return FourierSampling(size=self.mask.shape, mask=self.mask, real=False)

    @cached_property
    def _conjugates(self) -> Array:
        return self.sensitivities.conj()

    @cached_property
    def _powers(self) -> Array:
        return np.asarray(np.square(np.abs(self.sensitivities), dtype=np.float32).sum(axis=0))


@dataclass(frozen=True, kw_only=True, eq=False)
class ScannerCoils(Coils):
    """Coils whose k-space is padded to a size that transforms quickly.

    For an object that folds over, the picture is two, one below the other, each with its own set.
    """

    stored: int
    """How many frequencies there were before the padding."""

    @property
    def sets(self) -> int:
        return self.size[0] // len(self.mask)

    @property
    def rate(self) -> float:
        return self.layout[-1] / self.stored

    def describe(self) -> str:
        fold_over = ", with two sets of sensitivities for fold-over" if self.sets > 1 else ""
        return super().describe() + fold_over


def _ring(size: Size) -> Array:
    """The fields of straight wires that stand in a ring around the picture; their squares add up to 1."""
    down, across = ((np.arange(side) - side // 2) / side for side in size)
    wires = _RING_RADIUS * np.exp(2j * np.pi * np.arange(_SIMULATED_COILS) / _SIMULATED_COILS)
    fields = 1 / (np.add.outer(1j * down, across) - wires[:, None, None])
    return np.asarray(fields / np.linalg.norm(fields, axis=0), np.complex64)
