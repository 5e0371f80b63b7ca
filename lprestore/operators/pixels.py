"""Some of a picture's pixels. Recovering the others is inpainting."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lprestore.core.arrays import Array
from lprestore.operators.sampling import SamplingOperator, SamplingPlan, check_mask


@dataclass(frozen=True, kw_only=True, eq=False)
class PixelMask(SamplingOperator):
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
