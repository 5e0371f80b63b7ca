"""How loops are compiled: free of the GIL, vectorisable, and cached wherever a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from lprestore.core import notices

Function = TypeVar("Function", bound=Callable[..., Any])

# Fast-math without its promise of finite values, under which `isnan` would always be false.
OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile `function` for the types of its first call.

    Write loops in it: each array expression or slice assignment adds seconds to a user's first run.
    """
    return cast(Function, _cached(numba.njit, function, nogil=True))


def inlined(function: Function) -> Function:
    """A helper of compiled loops. A call left in a loop would stop it from being vectorised."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile `function` now, so that other compiled loops can call it by address."""
    return _cached(numba.cfunc, function, signature)


def _cached(decorator: Any, function: Callable[..., Any], *arguments: Any, **options: bool) -> Any:
    try:
        return decorator(*arguments, cache=True, **options, **OPTIONS)(function)
    except RuntimeError:  # neither the install folder nor the user's cache folder is writable
        return decorator(*arguments, **options, **OPTIONS)(function)


def _announce(_self: object, _event: object) -> None:
    notices.compiling()


_Listener = type("_Listener", (event.Listener,), {"on_start": _announce, "on_end": lambda *_: None})
event.register("numba:run_pass", _Listener())
