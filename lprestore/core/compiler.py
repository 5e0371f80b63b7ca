"""How loops are compiled: free of the GIL, vectorisable, and cached wherever a cache can be written."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc

from lprestore.core import notices
from lprestore.core.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fast-math without its promise of finite values, under which `isnan` would always be false.
OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile `function` for the types of its first call.

    Write loops in it: each array expression or slice assignment adds seconds to a user's first run.
    """
    return cast(Function, _with_cache(numba.njit(nogil=True, **OPTIONS)(function), function))


def inlined(function: Function) -> Function:
    """A helper of compiled loops. A call left in a loop would stop it from being vectorised."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile `function` now, so that other compiled loops can call it by address."""
    callback = _with_cache(CFunc(function, (signature.args, signature.return_type), {}, OPTIONS), function)
    callback.compile()
    return callback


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


def _with_cache(dispatcher: Any, function: Callable[..., Any]) -> Any:
    with suppress(RuntimeError, OSError):  # no folder is writable, or the sources are not files
        dispatcher._cache = _Cache(function)
    return dispatcher


def _announce(_self: object, _event: object) -> None:
    notices.compiling()


_Listener = type("_Listener", (event.Listener,), {"on_start": _announce, "on_end": lambda *_: None})
event.register("numba:run_pass", _Listener())
