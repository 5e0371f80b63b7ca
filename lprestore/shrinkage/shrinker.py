"""One solver, set up for one weight and exponent, callable from Python and from compiled loops.

A solver's module supplies two functions:

    constants(lam, p, steps) -> the numbers that its loop needs; the first is its threshold on |y|
    loop(source, target, count, constants) -> None

`loop` is compiled for float32 and float64 pointers. It writes the shrunk `source` to `target`, which does
not overlap it. `steps` is the number of inner iterations, or 0 for as many as it takes to converge.
A module may add `twin`, the same loop in NumPy; see `CFunction`.
"""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.arrays import Array
from lprestore.core.compiler import CFunction, generates
from lprestore.core.errors import SettingError
from lprestore.shrinkage import SOLVERS
from lprestore.shrinkage.closed_form import EXPONENTS


class Shrinker:
    def __init__(
        self, solver: str, lam: float, p: float, steps: int | None = None, dtype: DTypeLike = np.float32
    ) -> None:
        self.dtype = np.dtype(dtype)
        self.constants: Array = np.array(
            import_module(SOLVERS[solver]).constants(lam, p, steps or 0), self.dtype
        )
        self._loop = compiled_loop(solver, self.dtype)

    @property
    def address(self) -> Any:
        """The loop, for `call_loop`. In compiled code it is an integer."""
        return self._loop

    @property
    def threshold(self) -> float:
        """Values up to this size become zero."""
        return float(self.constants[0])

    def __call__(self, values: Array, out: Array | None = None) -> Array:
        """The shrunk `values`. `out` may be any contiguous array of their shape and this type."""
        source = np.asarray(values, self.dtype, order="C")
        if out is None:
            out = np.empty_like(source)
        elif (out.shape, out.dtype, out.flags.c_contiguous) != (source.shape, self.dtype, True):
            raise ValueError("out must be contiguous, with the values' shape and the shrinker's type")
        elif np.may_share_memory(source, out):
            source = source.copy()
        self._loop(source, out, self.constants)
        return out


@cache
def compiled_loop(solver: str, dtype: np.dtype[Any]) -> CFunction:
    module = import_module(SOLVERS[solver])
    return CFunction(module.loop, dtype, getattr(module, "twin", None))


def call_loop(address: Any, source: Array, target: Array, constants: Array) -> None:
    """Run the loop at a `Shrinker`'s address from one contiguous array into another.

    Calling by address lets one compiled, fused loop serve every solver.
    """
    address(source, target, constants)


@generates(call_loop)
def _call_loop(_address: Any, source: Any, target: Any, constants: Any) -> Any:
    from llvmlite import ir
    from numba import types

    if any(array.layout != "C" or array.dtype != source.dtype for array in (source, target, constants)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[1:], values[1:], strict=True)
        ]
        arguments = [arrays[0].data, arrays[1].data, arrays[0].nitems, arrays[2].data]
        loop_type = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], loop_type.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.void(types.intp, source, target, constants), generate


@dataclass(frozen=True)
class UnitShrinker:
    """Since T(y; lam) = s T(y / s; lam s^(p-2)), one shrinker serves every threshold s."""

    shrink: Shrinker
    lam: float
    p: float


def nearest_exponent(solver: str, p: float) -> float:
    """`p`, or for a solver that has formulas for only a few, the nearest of those."""
    return min(EXPONENTS, key=lambda each: abs(each - p)) if solver == "closed-form" else p


def unit_shrinker(solver: str, p: float) -> UnitShrinker:
    """Each solver gets the lam at which its own threshold is 1, so that each removes the same noise."""
    threshold = Shrinker(solver, 1.0, p).threshold
    if threshold < 1e-3:
        raise SettingError(f"{solver} shrinks nothing at p = {p:g}; raise p, or use gisa")
    lam = threshold ** (p - 2)
    return UnitShrinker(Shrinker(solver, lam, p), lam, p)
