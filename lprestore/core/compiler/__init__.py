"""How loops are compiled: by numba, free of the GIL, into machine code that later runs load without numba.

Starting numba takes longer than most restorations, so nothing here imports it until there is something to
compile. docs/architecture.md follows a call through these files.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from lprestore.core.compiler.extensions import (
    add_in_any_order,
    before_compiling,
    compiled_in_place_of,
    generates,
    inlined,
)
from lprestore.core.compiler.loops import CFunction, CompileError, Loop

__all__ = [
    "BoundCall",
    "CFunction",
    "CompileError",
    "add_in_any_order",
    "before_compiling",
    "bound",
    "compiled",
    "compiled_in_place_of",
    "compiled_only",
    "compiled_twin_of",
    "generates",
    "inlined",
]

Function = TypeVar("Function", bound=Callable[..., Any])
BoundCall = Callable[[], object]


def bound(loop: Callable[..., Any], *arguments: Any) -> BoundCall:
    """A compiled `loop` with its arguments looked at now, which is most of the cost of a short call."""
    return cast(Loop, loop).bound(arguments)


def compiled(function: Function) -> Function:
    """Compile `function` for the types that it is called with.

    Write loops in it: each array expression or slice assignment adds seconds to a user's first run. Give it
    arrays, numbers and tuples of them, and return numbers or nothing. If it does more, such as allocate or
    reshape an array, it still works, but every run that calls it has to compile it.
    """
    return cast(Function, Loop(function))


def compiled_only(function: Function) -> Function:
    """`compiled`, for a loop that means nothing to Python. Its caller must be ready for a CompileError."""
    return cast(Function, Loop(function, runs_in_python=False))


def compiled_twin_of(twin: Callable[..., Any]) -> Callable[[Function], Function]:
    """`compiled`, for a loop whose arrays the NumPy function `twin` fills with the very same bits.

    A short command runs the twin and does not wait for the compiler. So that the two can agree, the loop's
    arithmetic is done exactly as written; only a sum that uses `add_in_any_order` may differ, by rounding.
    """

    def decorate(function: Function) -> Function:
        return cast(Function, Loop(function, twin))

    return decorate
