"""Some of a picture's spatial frequencies: Cartesian k-space, as an MRI scanner with one coil measures it.

The transform is orthonormal and centred, as BART's `fft -u` is: the picture's origin and the zero frequency
both lie at [rows // 2, columns // 2].
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.threads import in_parallel
from lprestore.operators.fft.plans import padded_length, plans
from lprestore.operators.sampling.base import SamplingOperator, SamplingPlan, check_mask
from lprestore.operators.sampling.fourier_masks import planned_mask


@dataclass(frozen=True, kw_only=True, eq=False)
class FourierSampling(SamplingOperator):
    COMPLEX = True
    LEVELS = 0.8, 0.012

    mask: Array
    """The values are those of the frequencies where it is true, row by row."""
    real: bool
    """Whether the picture is real, so that a frequency also tells of its opposite."""

    def __post_init__(self) -> None:
        check_mask(self.mask, self.size)

    @classmethod
    def planned(cls, plan: SamplingPlan) -> Self:
        return cls(size=plan.size, mask=planned_mask(plan), real=plan.real)

    @property
    def layout(self) -> tuple[int, ...]:
        return (len(self._places),)

    def describe(self) -> str:
        return f"{self.rate:.1%} of the frequencies of a {'real' if self.real else 'complex'} picture"

    def forward(self, planes: Array, factors: Array | None = None) -> Array:
        """Any `factors` multiply the planes first, while each is in a core's cache."""
        places, dtype = self._places, np.result_type(planes, np.complex64)
        values = np.empty((len(planes), len(places)), dtype)

        def measure(index: int) -> None:
            transform = plans.whole(self.size, dtype)
            np.multiply(planes[index], 1 if factors is None else factors[index], out=transform.plane)
            transform.forward()
            values[index] = transform.flat_spectrum.take(places)

        in_parallel(measure, range(len(planes)))
        values *= self._centring
        return values

    def adjoint(self, values: Array, factors: Array | None = None) -> Array:
        places, dtype = self._places, np.result_type(values, np.complex64)
        planes, uncentred = np.empty((len(values), *self.size), dtype), values * self._centring.conj()

        def project_back(index: int) -> None:
            transform = plans.whole(self.size, dtype)
            transform.flat_spectrum.fill(0)
            transform.flat_spectrum.put(places, uncentred[index])
            transform.inverse()
            np.multiply(transform.plane, 1 if factors is None else factors[index], out=planes[index])

        in_parallel(project_back, range(len(values)))
        return planes.real if self.real else planes

    def nearest(self, planes: Array, values: Array, weight: float, start: Array) -> Array:
        return np.asarray(planes + self.adjoint((values - self.forward(planes)) / (self._gram + weight)))

    def rough_inverse(self, values: Array) -> Array:
        """Zeros for the frequencies that were not measured."""
        return self.adjoint(values / self._gram)

    @cached_property
    def _frequencies(self) -> list[Array]:
        """Down and across, in cycles a picture."""
        return [index - side // 2 for index, side in zip(np.nonzero(self.mask), self.size, strict=True)]

    @cached_property
    def _places(self) -> Array:
        """In FFTW's flat spectrum."""
        (down, across), (rows, columns) = self._frequencies, self.size
        return np.asarray(down % rows * padded_length(columns) + across % columns)

    @cached_property
    def _centring(self) -> Array:
        """The factors that move the origin from the corner to the centre, and normalise."""
        turns = sum(
            each * (side // 2) / side for each, side in zip(self._frequencies, self.size, strict=True)
        )
        return np.asarray(np.exp(2j * np.pi * turns) / math.sqrt(self.mask.size), np.complex64)

    @cached_property
    def _gram(self) -> Array:
        """A'A at each measured frequency: a half where a real picture's opposite one is missing."""
        if not self.real:
            return np.ones(1, np.float32)
        down, across = self._frequencies
        rows, columns = self.size
        opposite = self.mask[(rows // 2 - down) % rows, (columns // 2 - across) % columns]
        return np.where(opposite, 1, 0.5).astype(np.float32)
