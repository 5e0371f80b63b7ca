"""Some of a picture's pixels. Recovering the others is inpainting."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.operators.conjugate_gradients import conjugate_gradients
from lprestore.operators.sampling.base import SamplingOperator, SamplingPlan, check_mask, laplacian

_STEPS_A_SCALE, _TOLERANCE = 40, 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class PixelMask(SamplingOperator):
    LEVELS = 0.7, 0.007
    LEAST_P = 0.35

    mask: Array
    """The values are those of the pixels where it is true, row by row."""

    def __post_init__(self) -> None:
        check_mask(self.mask, self.size)

    @classmethod
    def planned(cls, plan: SamplingPlan) -> Self:
        if plan.mask is not None:
            return cls(size=plan.size, mask=plan.mask.copy())
        ranks = plan.random.permutation(plan.size[0] * plan.size[1]).reshape(plan.size)
        return cls(size=plan.size, mask=ranks < plan.count)

    @cached_property
    def layout(self) -> tuple[int, ...]:
        return (int(np.count_nonzero(self.mask)),)

    def describe(self) -> str:
        missing = self.mask.size - self.layout[0]
        return f"{100 * missing / self.mask.size:.3g}% of the pixels ({missing:,}) taken as missing"

    def forward(self, planes: Array) -> Array:
        return np.compress(self.mask.ravel(), planes.reshape(len(planes), -1), axis=1)

    def adjoint(self, values: Array) -> Array:
        planes = np.zeros((len(values), *self.size), values.dtype)
        for plane, channel in zip(planes, values, strict=True):
            np.place(plane, self.mask, channel)
        return planes

    def nearest(self, planes: Array, values: Array, weight: float, start: Array) -> Array:
        return np.asarray(planes + self.adjoint(values - self.forward(planes)) / (1 + weight))

    def rough_inverse(self, values: Array) -> Array:
        return _biharmonic_fill(self.adjoint(values.astype(np.result_type(values, np.float32))), self.mask)


def _biharmonic_fill(planes: Array, valid: Mask) -> Array:
    """The filling with the least squared Laplacian, which carries slopes into a hole. `planes` are 0 there.

    Iteration alone would take long to cross a large hole, so it starts from the same at half the size.
    """
    if valid.all():
        return planes
    counts = _pair_sums(valid.astype(np.float32))
    coarse = _biharmonic_fill(_pair_sums(planes) / np.maximum(counts, 1), counts > 0)
    holes = ~valid
    start = planes + holes * coarse.repeat(2, 1).repeat(2, 2)[:, : valid.shape[0], : valid.shape[1]]

    def bending(x: Array) -> Array:
        return np.asarray(holes * laplacian(laplacian(x)))

    return np.asarray(start - conjugate_gradients(bending, bending(start), _STEPS_A_SCALE, _TOLERANCE))


def _pair_sums(array: Array) -> Array:
    for axis in (-2, -1):
        array = np.add.reduceat(array, np.arange(0, array.shape[axis], 2), axis)
    return array
