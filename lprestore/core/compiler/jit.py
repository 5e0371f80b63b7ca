"""Numba's side: its options, and loops that run through numba itself. Importing this starts numba."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import typeof_impl

from lprestore.core import first_run
from lprestore.core.compiler.extensions import Compilable, register_pending
from lprestore.core.compiler.sources import source_digest
from lprestore.core.compiler.store import is_trusted

# Fast-math without its promise of finite values, under which `isnan` would always be false.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def options(loop: Compilable) -> dict[str, Any]:
    return {"fastmath": False if loop.twin else _FAST_MATH, "error_model": "numpy"}


@cache
def native_callable(loop: Compilable) -> Any:
    """For calls from compiled code. Leaving out the wrapper for Python saves much of the compiling."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options(loop))(loop.py_func)


def generated_code(loop: Compilable, kinds: tuple[Any, ...]) -> str:
    """The optimised LLVM code for arguments of these types."""
    first_run.compiling()
    register_pending()
    native_callable(loop).compile(kinds)
    return str(native_callable(loop).inspect_llvm(kinds))


def python_callable(loop: Compilable, arguments: tuple[Any, ...]) -> Any:
    register_pending()
    dispatcher = _dispatcher(loop)
    dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return dispatcher


def c_types(dtype: Any) -> tuple[Any, ...]:
    pointer = numba.types.CPointer(numba.from_dtype(dtype))
    return pointer, pointer, numba.intp, pointer


@cache
def c_callable(function: Compilable, dtype: Any) -> Any:
    register_pending()
    with suppress(Exception):  # only numba's private class takes a cache of ours
        from numba.core.ccallback import CFunc

        callback: Any = CFunc(function.py_func, (c_types(dtype), numba.void), {}, options(function))
        callback._cache = _cache_of(function.py_func)
        callback.compile()
        return callback
    return numba.cfunc(numba.void(*c_types(dtype)), **options(function))(function.py_func)


@cache
def _dispatcher(loop: Compilable) -> Any:
    dispatcher = numba.njit(nogil=True, **options(loop))(loop.py_func)
    with suppress(Exception):  # no folder is writable, the sources are not files, or numba has changed
        dispatcher._cache = _cache_of(loop.py_func)
    return dispatcher


def _cache_of(function: Callable[..., Any]) -> Any:
    """Numba's cache, keyed on every source that the code can come from. It is never a reason to fail."""
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):  # type: ignore[misc]
        def load_overload(self, signature: Any, context: Any) -> Any:
            try:
                if self._is_trusted() and (code := super().load_overload(signature, context)):
                    return code
            except Exception:  # a damaged pickle can raise anything
                with suppress(Exception):
                    self.flush()
            first_run.compiling()
            return None

        def save_overload(self, signature: Any, code: Any) -> None:
            with suppress(Exception):
                if self._is_trusted():  # saving reads the index, which is a pickle too
                    super().save_overload(signature, code)

        def _is_trusted(self) -> bool:
            folder = Path(self.cache_path)
            return all(is_trusted(path.stat()) for path in (folder, *folder.glob("*.nb[ic]")))

    stored = Cache(function)
    stored._cache_file._source_stamp = source_digest(function.__module__)
    return stored


typeof_impl.register(Compilable)(lambda loop, _: numba.typeof(native_callable(loop)))
