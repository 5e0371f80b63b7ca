"""Numba's side: its options, and the loops that cannot do without it. Importing this starts numba."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.extending import typeof_impl

from lprestore.core import notices
from lprestore.core.compiler.extensions import register_pending
from lprestore.core.compiler.loops import CFunction, Loop
from lprestore.core.compiler.sources import source_digest

# Fast-math without its promise of finite values, under which `isnan` would always be false.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def options(loop: Loop | CFunction) -> dict[str, Any]:
    return {"fastmath": False if loop.twin else _FAST_MATH, "error_model": "numpy"}


@cache
def native_callable(loop: Loop | CFunction) -> Any:
    """For calls from compiled code. Leaving out the wrapper for Python saves much of the compiling."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options(loop))(loop.py_func)


def generated_code(loop: Loop | CFunction, kinds: tuple[Any, ...]) -> str:
    """The optimised LLVM code for arguments of these types."""
    register_pending()
    native_callable(loop).compile(kinds)
    return str(native_callable(loop).inspect_llvm(kinds))


def python_callable(loop: Loop, arguments: tuple[Any, ...]) -> Any:
    register_pending()
    dispatcher = _dispatcher(loop)
    dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return dispatcher


def c_types(function: CFunction) -> tuple[Any, ...]:
    pointer = numba.types.CPointer(numba.from_dtype(function.dtype))
    return pointer, pointer, numba.intp, pointer


@cache
def c_callable(function: CFunction) -> Any:
    register_pending()
    callback = CFunc(function.py_func, (c_types(function), numba.void), {}, options(function))
    _add_cache(callback, function.py_func)
    callback.compile()
    return callback


@cache
def _dispatcher(loop: Loop) -> Any:
    dispatcher = numba.njit(nogil=True, **options(loop))(loop.py_func)
    _add_cache(dispatcher, loop.py_func)
    return dispatcher


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, keyed on every source that the code can come from. It is never a reason to fail."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = source_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, code)


def _add_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    with suppress(RuntimeError, OSError):  # no folder is writable, or the sources are not files
        dispatcher._cache = _Cache(function)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: object) -> None:
        notices.compiling()

    def on_end(self, _event: object) -> None:
        pass


event.register("numba:run_pass", _Announcer())
typeof_impl.register(Loop)(lambda loop, _: numba.typeof(native_callable(loop)))
