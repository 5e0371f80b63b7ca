"""What compiled loops can call. Numba is told of each only when it is about to compile."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_pending: list[Callable[[], object]] = []
failures: list[Exception] = []


class Compilable:
    """A function for numba, and any NumPy twin whose bits it must match."""

    py_func: Callable[..., Any]
    twin: Callable[..., Any] | None


def before_compiling(register: Callable[[], object]) -> None:
    _pending.append(register)


def register_pending() -> None:
    while _pending:
        try:
            _pending.pop(0)()
        except Exception as error:  # only the loops that need it are lost, and they say so
            failures.append(error)


def inlined(function: Function) -> Function:
    """A helper of compiled loops. A call left in a loop would stop it from being vectorised.

    It is compiled with its caller's rules of arithmetic, and stays a plain function in Python.
    """

    def register() -> None:
        from numba.extending import register_jitable

        register_jitable(forceinline=True, no_cfunc_wrapper=True)(function)

    before_compiling(register)
    return function


def compiled_in_place_of(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Where a compiled loop calls `function`, which is NumPy, it gets the decorated one."""

    def register(loop: Function) -> None:
        from numba.extending import overload

        overload(function, jit_options={"no_cfunc_wrapper": True})(wraps(loop)(lambda *_: loop))

    return _deferred(register)


def generates(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let compiled loops call `function`, whose own body serves only Python, with hand-made instructions.

    The decorated function takes the arguments' types. As for numba's `intrinsic`, it returns a signature and
    a generator of code, or None.
    """

    def register(typed: Function) -> None:
        from numba import types
        from numba.extending import lower_builtin, type_callable

        @wraps(function)
        def typer(*kinds: Any) -> Any:
            return (typed(*map(types.unliteral, kinds)) or [None])[0]

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return typed(*signature.args)[1](context, builder, signature, values)

        type_callable(function)(lambda _context: typer)
        lower_builtin(function, types.VarArg(types.Any))(generate)

    return _deferred(register)


def _deferred(register: Callable[[Function], None]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        before_compiling(partial(register, function))
        return function

    return decorate


def add_in_any_order(total: Any, term: Any) -> Any:
    """`total + term`, for floats of one type. A loop that sums with this can be vectorised."""
    return total + term


@generates(add_in_any_order)
def _add_in_any_order(total: Any, _term: Any) -> Any:
    return total(total, total), lambda _context, builder, _, values: builder.fadd(
        *values, flags=("reassoc", "nsz")
    )
