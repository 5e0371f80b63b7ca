"""Which frequencies are measured. A mask has the zero frequency at [rows // 2, columns // 2]."""

import math
from bisect import bisect_left

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import SettingError
from lprestore.operators.sampling.base import SamplingPlan, Size, check_mask

# The share of the measurements that goes to the fully sampled centre.
_CENTRE_SHARE = 1 / 3
# The density is flat up to this share of the highest frequency, and then falls with the frequency's cube.
_KNEE, _DECAY = 0.2, 3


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
