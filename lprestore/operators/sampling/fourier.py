"""Some of a picture's spatial frequencies: Cartesian k-space, as an MRI scanner with one coil measures it.

The transform is orthonormal and centred, as BART's `fft -u` is: the picture's origin and the zero frequency
both lie at [rows // 2, columns // 2], in a mask too.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import SettingError
from lprestore.core.threads import in_parallel
from lprestore.operators.fft.plans import padded_length, plans
from lprestore.operators.sampling.base import SamplingOperator, SamplingPlan, Size, check_mask

# The share of the measurements that goes to the fully sampled centre.
_CENTRE_SHARE = 1 / 3
# The density is flat up to this share of the highest frequency, and then falls with the frequency's cube.
_KNEE, _DECAY = 0.2, 3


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
        per_axis = zip(self._frequencies, self.size, strict=True)
        turns = sum(each * (side // 2) / side for each, side in per_axis)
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


def planned_mask(plan: SamplingPlan) -> Mask:
    if plan.mask is not None:
        return centred_mask(plan.mask, plan.size)
    if plan.pattern == "radial":
        return _radial(plan.size, plan.count)
    if plan.pattern == "lines":
        if not (lines := round(plan.rate * plan.size[0])):
            raise SettingError(f"rate {plan.rate:g} buys no whole line of this picture; raise it")
        return np.repeat(_variable_density((plan.size[0], 1), lines, plan.random), plan.size[1], axis=1)
    return _variable_density(plan.size, plan.count, plan.random)


def centred_mask(mask: Mask, size: Size) -> Mask:
    """A user's mask, moved if it plainly has the zero frequency in the corner, as `fft2` leaves it."""
    check_mask(mask, size)
    moved = np.fft.fftshift(mask)
    near, far = (5, 5), (size[0] // 4, size[1] // 4)
    denser_near = middle(moved, near).mean() > middle(mask, near).mean() + 0.2
    denser_far = middle(moved, far).mean() > 1.5 * middle(mask, far).mean()
    solid = middle(moved, near).all() and not middle(mask, near).all()
    return moved if denser_near and (denser_far or solid) else mask.copy()


def middle(array: Array, window: Size) -> Array:
    """The part of the last two axes around the zero frequency; at least that, and at most all."""
    sides = [min(max(wanted, 1), side) for wanted, side in zip(window, array.shape[-2:], strict=True)]
    top, left = (side // 2 - kept // 2 for side, kept in zip(array.shape[-2:], sides, strict=True))
    return array[..., top : top + sides[0], left : left + sides[1]]


def _variable_density(size: Size, count: int, random: np.random.RandomState) -> Mask:
    """The lowest frequencies, and others at random, fewer as they get higher (Lustig et al. 2007)."""
    radii = np.hypot.outer(*(2 * np.fft.fftshift(np.fft.fftfreq(side)) for side in size)).ravel()
    # The first to arrive, at these rates, are a sample without replacement.
    arrivals = random.standard_exponential(radii.size) * (_KNEE + radii) ** _DECAY
    arrivals[np.argsort(radii, kind="stable")[: math.ceil(_CENTRE_SHARE * count)]] = -1
    mask = np.zeros(radii.size, bool)
    mask[np.argsort(arrivals, kind="stable")[:count]] = True
    return mask.reshape(size)


def _radial(size: Size, count: int) -> Mask:
    """The fewest evenly turned spokes that hold `count` frequencies, each rounded to the grid."""
    choices = range(2 * sum(size))
    return _spokes(size, bisect_left(choices, count, 1, key=lambda spokes: int(_spokes(size, spokes).sum())))


def _spokes(size: Size, count: int) -> Mask:
    angles = np.arange(count) * np.pi / count
    directions = np.stack([size[0] * np.sin(angles), size[1] * np.cos(angles)])
    reach = max(size) // 2
    steps = np.multiply.outer(directions / np.abs(directions).max(axis=0), np.arange(-reach, reach + 1))
    down, across = (np.rint(each).astype(int) + side // 2 for each, side in zip(steps, size, strict=True))
    inside = (down >= 0) & (down < size[0]) & (across >= 0) & (across < size[1])
    mask = np.zeros(size, bool)
    mask[down[inside], across[inside]] = True
    return mask
