"""Threshold, then find the larger root of x + lam p x^(p-1) = |y|. GISA and ITM differ in the threshold."""

import math
from typing import Any

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import inlined
from lprestore.shrinkage.elementary import IN_FLOAT32, inverse_cube_root, like, power

# Newton's method needs four or five, and about fifty at ITM's threshold, where the root is double.
_MOST_NEWTON_STEPS = 80
# In a smooth part of a picture, a whole run of this length often lies below the threshold.
_RUN = 128
_FOURTH_ROOT_BITS = np.int32(0x4F58CAE5)
# Chebyshev's cubic for t^(-3/4) on 0.89..1.14, where a first guess leaves t. It errs by 2e-5.
_CUBIC = tuple(map(np.float32, (2.9926669, -3.8130405, 2.3982659, -0.5779081)))


def root_constants(threshold: float, lam: float, p: float, steps: int) -> list[float]:
    slope = lam * p
    # At both ends of p the first step is exact. With no slope, a power that overflowed would give NaN.
    return [threshold, slope, p - 1 if slope else 0, 1 if p in (0, 1) else steps]


def loop(source: Any, target: Any, count: int, constants: Any) -> None:
    threshold, slope, exponent, steps = constants[0], constants[1], constants[2], int(constants[3])
    zero = like(threshold, 0)
    if steps == 0:
        for i in range(count):
            y = source[i]
            target[i] = zero if abs(y) <= threshold else math.copysign(_newton(abs(y), slope, exponent), y)
        return
    for start in range(0, count, _RUN):
        end, above = min(start + _RUN, count), np.int32(0)
        for i in range(start, end):
            above = np.int32(above | np.int32(not abs(source[i]) <= threshold))
            target[i] = zero
        if above:
            _fixed_point_steps(source, target, range(start, end), threshold, slope, exponent, steps)


@inlined
def _fixed_point_steps(
    source: Any, target: Any, run: range, threshold: Any, slope: Any, exponent: Any, steps: int
) -> None:
    """One pass for each step keeps every pass free of branches."""
    if exponent == -0.5:  # p = 1/2, where a square root is much quicker than a power
        for i in run:
            target[i] = _step(source[i], slope / math.sqrt(abs(source[i])), threshold)
    elif abs(exponent + 1 / 3) < 1e-7:  # p = 2/3
        for i in run:
            target[i] = _step(source[i], slope * inverse_cube_root(abs(source[i])), threshold)
    else:
        for i in run:
            target[i] = _step(source[i], slope * power(abs(source[i]), exponent), threshold)
    for _ in range(1, steps):
        for i in run:
            target[i] = _step(source[i], slope * power(abs(target[i]), exponent), threshold)


def twin(source: Array, target: Array, constants: Array) -> bool:
    """`loop` in NumPy, for one step in float32."""
    threshold, slope, exponent, steps = constants
    if steps != 1 or source.dtype != np.float32:
        return False
    size = np.abs(source)
    with np.errstate(all="ignore"):
        if exponent == -0.5:
            pull = slope / np.sqrt(size)
        elif abs(float(exponent) + 1 / 3) < 1e-7:
            pull = slope * IN_FLOAT32[inverse_cube_root](size)
        else:
            pull = slope * IN_FLOAT32[power](size, exponent)
        target[...] = np.where(size <= threshold, 0, source - np.copysign(pull, source))
    return True


@inlined
def _step(y: Any, pull: Any, threshold: Any) -> Any:
    return like(y, 0) if abs(y) <= threshold else y - math.copysign(pull, y)


@inlined
def _newton(size: Any, slope: Any, exponent: Any) -> Any:
    """The limit of the fixed-point steps. The equation is convex, so Newton falls to it from `size`."""
    x = size
    for _ in range(_MOST_NEWTON_STEPS):
        pull = slope * power(x, exponent)
        lower = x - (x + pull - size) / (like(x, 1) + exponent * pull / x)
        if not like(x, 0) < lower < x:
            break
        x = lower
    return x


def is_half_step(address: Any, constants: Float32) -> bool:
    """Does the `Shrinker` with this address and these constants take one thresholding step at p = 1/2?"""
    return bool(address.py_func is loop and constants[2] == -0.5 and constants[3] == 1)


@inlined
def half_gain(square: Any, threshold: np.float32, slope: np.float32) -> Any:
    """One step at p = 1/2 as a gain, 1 - slope square^(-3/4), without the divider that would set the pace."""
    guess = np.int32(_FOURTH_ROOT_BITS - (np.float32(square).view(np.int32) >> 2)).view(np.float32)
    t = square * (guess * guess) * (guess * guess)
    cubic = slope * _CUBIC[0] + t * (slope * _CUBIC[1] + t * (slope * _CUBIC[2] + t * (slope * _CUBIC[3])))
    return (np.float32(1) - guess * (guess * guess) * cubic) * np.float32(square > threshold * threshold)
