"""Functions that find their code at their first call.

They try, in this order: an object file, stored or made now; plain numba; their NumPy twin; and Python itself.
The first failure in a process is a warning, and no failure is stored.
"""

import ctypes
import inspect
import os
import struct
import threading
import warnings
from collections.abc import Callable, Hashable
from functools import partial, update_wrapper
from typing import Any, TypeVar

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.clock import not_solving
from lprestore.core.compiler.arguments import Address, describe, spread, with_integer_addresses
from lprestore.core.compiler.extensions import Compilable, failures
from lprestore.core.compiler.machine_code import SUPPORTED
from lprestore.core.compiler.store import Entry
from lprestore.core.errors import InputWarning
from lprestore.core.first_run import run_twin, twins_preferred

Call = Callable[[tuple[Any, ...], list[Any]], Any]
"""Takes the arguments, and their slots."""

_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_char_p)
_C_FUNCTION_TYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_void_p)
Code = TypeVar("Code")

_JIT_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
_loader_works, _has_warned = SUPPORTED, False
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit a compilation that is half done
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class CompileError(RuntimeError):
    """A loop that cannot run in Python has not been compiled."""


class Loop(Compilable):
    def __init__(
        self,
        function: Callable[..., Any],
        twin: Callable[..., Any] | None = None,
        runs_in_python: bool = True,
    ) -> None:
        update_wrapper(self, function)
        self.py_func, self.twin, self._runs_in_python = function, twin, runs_in_python
        self._count = function.__code__.co_argcount
        self._calls: dict[Hashable, Call] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self._count:
            bound = inspect.signature(self.py_func).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        return self.bound(arguments)()

    def bound(self, arguments: tuple[Any, ...]) -> Callable[[], Any]:
        slots: list[Any] = []
        key = spread(arguments, slots)
        return partial(self._calls.get(key) or self._find(key, arguments), arguments, slots)

    def _find(self, key: Hashable, arguments: tuple[Any, ...]) -> Call:
        with not_solving(), _lock:
            if key not in self._calls:
                self._calls[key] = self._new_call(key, arguments)
            return self._calls[key]

    def _new_call(self, key: Hashable, arguments: tuple[Any, ...]) -> Call:
        def from_object_file() -> Call | None:
            types, slot_format = describe(arguments)
            entry = Entry(self.py_func, types)
            if (code := entry.read()) is None:
                if self.twin and twins_preferred():
                    return partial(self._through_twin, key)
                from lprestore.core.compiler.export import export_loop

                code = export_loop(self, with_integer_addresses(arguments))
            if code is None:
                return None
            return _native_call(self.py_func.__name__, entry.load(code), slot_format, code.results)

        def from_numba() -> Call:
            if self.twin and twins_preferred():
                return partial(self._through_twin, key)
            return self._through_numba(arguments)

        return _first_that_works(self.py_func, from_object_file, from_numba) or self._uncompiled

    def _uncompiled(self, arguments: tuple[Any, ...], _slots: list[Any]) -> Any:
        if not self._runs_in_python:
            raise CompileError(f"{self.py_func.__name__} cannot be compiled")
        with np.errstate(all="ignore"):  # as in compiled code
            return (self.twin or self.py_func)(*arguments)

    def _through_twin(self, key: Hashable, arguments: tuple[Any, ...], _slots: list[Any]) -> Any:
        if self.twin and twins_preferred():
            with np.errstate(all="ignore"):  # as in compiled code
                return run_twin(self.twin, arguments)
        if isinstance(self._calls.get(key), partial):
            self._calls.pop(key, None)
        return self(*arguments)

    def _through_numba(self, arguments: tuple[Any, ...]) -> Call:
        from lprestore.core.compiler.jit import python_callable

        dispatcher = python_callable(self, with_integer_addresses(arguments))
        return lambda arguments, _: dispatcher(*with_integer_addresses(arguments))


class CFunction(Compilable, Address):
    """`function(source, target, count, constants)` on pointers to `dtype`, for loops to call by its address.

    `twin(source, target, constants)` takes arrays, and is as for `compiled_twin_of`. It may decline a case
    by returning False.
    """

    def __init__(
        self, function: Callable[..., None], dtype: np.dtype[Any], twin: Callable[..., bool] | None = None
    ) -> None:
        self.py_func, self.dtype, self.twin = function, dtype, twin
        self._address: int | None = None  # 0 if it cannot be compiled

    def __index__(self) -> int:
        if not self._find():
            raise CompileError(f"{self.py_func.__module__} cannot be compiled")
        return self._find()

    def __call__(self, source: Array, target: Array, constants: Array) -> None:
        """All three are contiguous, and of `dtype`."""
        spares_compiling = self._address is None and twins_preferred()
        if self.twin and (spares_compiling or not self._find()) and self.twin(source, target, constants):
            return
        if address := self._find():
            pointers = source.ctypes.data, target.ctypes.data
            _C_FUNCTION_TYPE(address)(*pointers, source.size, constants.ctypes.data)
        else:
            with np.errstate(all="ignore"):
                self.py_func(source.reshape(-1), target.reshape(-1), source.size, constants)

    def _find(self) -> int:
        if self._address is None:
            with not_solving(), _lock:
                if self._address is None:
                    self._address = _first_that_works(self.py_func, self._load, self._from_numba) or 0
        return self._address

    def _load(self) -> int | None:
        entry = Entry(self.py_func, self.dtype.name)
        if (code := entry.read()) is None:
            from lprestore.core.compiler.export import export_c_function

            code = export_c_function(self, self.dtype)
        return None if code is None else entry.load(code)

    def _from_numba(self) -> int:
        from lprestore.core.compiler.jit import c_callable

        return int(c_callable(self, self.dtype).address)


def _first_that_works(
    function: Callable[..., Any], from_object_file: Callable[[], Code | None], from_numba: Callable[[], Code]
) -> Code | None:
    """The code of `function`, or None if it must run uncompiled. Numba and LLVM raise every kind of error."""
    global _loader_works
    if _JIT_DISABLED:
        return None
    loader_error = None
    try:
        if _loader_works and not function.__closure__ and (code := from_object_file()):
            return code
    except Exception as error:
        loader_error = error
    try:
        code = from_numba()
    except Exception as error:
        _warn_once(f"{function.__name__} cannot be compiled, so some methods will be far slower", error)
        return None
    if loader_error:
        _loader_works = False
        _warn_once("compiled code cannot be stored or loaded, so runs start more slowly", loader_error)
    return code


def _warn_once(consequence: str, error: Exception) -> None:
    """It is about the installation, so it bypasses the warnings that are collected for one input."""
    global _has_warned
    if not _has_warned:
        _has_warned, cause = True, " ".join(repr([*failures, error][0]).split())[:120]
        warnings.warn(f"{consequence} ({cause}); try another version of numba", InputWarning, stacklevel=2)


def _native_call(name: str, address: int, slot_format: str, results: str) -> Call:
    entry, pack = _ENTRY_TYPE(address), struct.Struct("=" + slot_format).pack
    layout = struct.Struct("=" + results.rstrip(","))
    room = ctypes.c_char * layout.size

    def call(_arguments: tuple[Any, ...], slots: list[Any]) -> Any:
        out = room() if results else None
        if entry(pack(*slots), out):
            raise ValueError(f"the compiled loop {name} refused its arguments")
        if out is None:
            return None
        return layout.unpack(out) if results[-1] == "," else layout.unpack(out)[0]

    return call
