"""Elementary functions for compiled loops.

In float64 they are the C library's. In float32 they are short polynomials, good to about 1e-6, because
the compiler can vectorise those and cannot vectorise a library call.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from lprestore.core.compiler import before_compiling, generates, inlined

_SQRT_HALF_BITS = 0x3F3504F3
_CUBE_ROOT_BITS = 0x54A21D2A
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127


def _fit(function: Callable[[Any], Any], low: float, high: float, degree: int) -> tuple[np.float32, ...]:
    """Coefficients of a near-minimax polynomial, highest power first."""
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(series.convert(kind=Polynomial).coef[::-1].astype(np.float32))


_LOG2_OVER_ARGUMENT = _fit(lambda t: np.log2(1 + t) / t, math.sqrt(0.5) - 1, math.sqrt(2) - 1, 6)
_EXP2 = _fit(np.exp2, -0.5, 0.5, 5)
_COSINE_THIRD_ANGLE = _fit(lambda t: np.cos(np.arccos(t) / 3), -math.sqrt(0.5), 0.0, 7)


def like(model: Any, number: Any) -> Any:
    """`number` in the type of `model`. A bare literal would promote float32 to float64."""
    return np.asarray(model).dtype.type(number)


@generates(like)
def _like(model: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return context.cast(builder, values[1], number, model)

    return model(model, number), generate


@inlined
def _horner(coefficients: Any, argument: Any) -> Any:
    total = coefficients[0]
    for index in range(1, len(coefficients)):
        total = total * argument + coefficients[index]
    return total


def _power_float32(base: Any, exponent: Any) -> Any:
    bits = np.float32(base).view(np.int32)
    octave = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS)
    excess = np.int32(bits - np.int32(octave << _MANTISSA_BITS)).view(np.float32) - np.float32(1)
    logarithm = exponent * (np.float32(octave) + excess * _horner(_LOG2_OVER_ARGUMENT, excess))
    whole = np.rint(logarithm)
    two_to_whole = np.int32((np.int32(whole) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float32)
    return _horner(_EXP2, logarithm - whole) * two_to_whole


def power(base: Any, exponent: Any) -> Any:
    """`base` to the `exponent`, for a positive `base` and an `exponent` from -1 to 1."""
    return base**exponent


def inverse_cube_root(value: Any) -> Any:
    return value ** (-1 / 3)


def _inverse_cube_root_float32(value: Any) -> Any:
    """A first guess from the bits, good to 4 %, and two steps that each raise its error to a higher power."""
    bits = np.float32(np.float32(value).view(np.int32))
    root = np.int32(np.float32(_CUBE_ROOT_BITS) - bits * np.float32(1 / 3)).view(np.float32)
    miss = np.float32(1) - value * root * root * root
    root += root * miss * (np.float32(1 / 3) + miss * np.float32(2 / 9))
    return root + root * (np.float32(1) - value * root * root * root) * np.float32(1 / 3)


def cosine_of_third(cosine: Any) -> Any:
    """The cosine of a third of the angle, for a `cosine` from -sqrt(1/2) to 0."""
    return math.cos(math.acos(cosine) / 3)


def _cosine_of_third_float32(cosine: Any) -> Any:
    return _horner(_COSINE_THIRD_ANGLE, cosine)


IN_FLOAT32: dict[Callable[..., Any], Callable[..., Any]] = {
    power: _power_float32,
    inverse_cube_root: _inverse_cube_root_float32,
    cosine_of_third: _cosine_of_third_float32,
}
"""What compiled code runs in each function's place. These take arrays too, and give the same bits."""


@before_compiling
def _choose_by_type() -> None:
    from numba import types
    from numba.extending import overload

    def register(function: Callable[..., Any]) -> None:
        @overload(function, jit_options={"forceinline": True, "no_cfunc_wrapper": True})  # type: ignore[untyped-decorator]
        @wraps(function)
        def choose(first: Any, *_: Any) -> Any:
            return IN_FLOAT32[function] if first == types.float32 else function

    for function in IN_FLOAT32:
        register(function)
