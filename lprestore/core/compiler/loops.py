"""Functions that find their machine code at their first call: on disk, or else from numba."""

import ctypes
import inspect
import os
import struct
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial, update_wrapper
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.clock import not_solving
from lprestore.core.compiler import machine_code
from lprestore.core.compiler.arguments import Address, describe, spread, with_integer_addresses
from lprestore.core.compiler.extensions import failures
from lprestore.core.compiler.store import Entry
from lprestore.core.twins import run_twin, twins_preferred

Call = Callable[[tuple[Any, ...], list[Any]], Any]
"""Takes the arguments, and their slots."""

_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_char_p)
_C_FUNCTION_TYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_void_p)
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit a compilation that is half done
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class CompileError(RuntimeError):
    """Numba cannot compile a loop."""


class Loop:
    def __init__(self, function: Callable[..., Any], twin: Callable[..., Any] | None = None) -> None:
        update_wrapper(self, function)
        self.py_func, self.twin = function, twin
        self._count = function.__code__.co_argcount
        self._calls: dict[Hashable, Call] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self._count:
            bound = inspect.signature(self.py_func).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        slots: list[Any] = []
        key = spread(arguments, slots)
        return (self._calls.get(key) or self._find(key, arguments))(arguments, slots)

    def _find(self, key: Hashable, arguments: tuple[Any, ...]) -> Call:
        with _preparing(self.py_func):
            if key not in self._calls:
                self._calls[key] = self._new_call(key, arguments)
            return self._calls[key]

    def _new_call(self, key: Hashable, arguments: tuple[Any, ...]) -> Call:
        try:
            types, slot_format = describe(arguments)
        except TypeError:
            return self._through_numba(arguments)
        entry = Entry(self.py_func, types)
        stands_alone = machine_code.SUPPORTED and not self.py_func.__closure__
        code = entry.read() if stands_alone else None
        if code is None and self.twin and twins_preferred():
            return partial(self._through_twin, key)
        if code is None and stands_alone:
            from lprestore.core.compiler.export import export_loop

            entry.write(code := export_loop(self, with_integer_addresses(arguments)))
        if code and (address := machine_code.load(code)):
            return _native_call(self.py_func.__name__, address, slot_format, code.results)
        return self._through_numba(arguments)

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


class CFunction(Address):
    """`function(source, target, count, constants)` on pointers to `dtype`, for loops to call by its address.

    `twin(source, target, constants)` takes arrays, and is as for `compiled_twin_of`. It may decline a case
    by returning False.
    """

    def __init__(
        self, function: Callable[..., None], dtype: np.dtype[Any], twin: Callable[..., bool] | None = None
    ) -> None:
        self.py_func, self.dtype, self.twin = function, dtype, twin
        self._address = 0

    def __index__(self) -> int:
        if not self._address:
            with _preparing(self.py_func):
                self._address = self._address or self._find()
        return self._address

    def __call__(self, source: Array, target: Array, constants: Array) -> None:
        """All three are contiguous, and of `dtype`."""
        if self._address or not (self.twin and twins_preferred() and self.twin(source, target, constants)):
            pointers = source.ctypes.data, target.ctypes.data
            _C_FUNCTION_TYPE(int(self))(*pointers, source.size, constants.ctypes.data)

    def _find(self) -> int:
        if machine_code.SUPPORTED:
            entry = Entry(self.py_func, self.dtype.name)
            if (code := entry.read()) is None:
                from lprestore.core.compiler.export import export_c_function

                entry.write(code := export_c_function(self))
            if address := machine_code.load(code):
                return address
        from lprestore.core.compiler.jit import c_callable

        return int(c_callable(self).address)


@contextmanager
def _preparing(function: Callable[..., Any]) -> Iterator[None]:
    with not_solving(), _lock:
        try:
            yield
        except (MemoryError, CompileError):
            raise
        except Exception as error:  # numba and LLVM raise errors of every class
            causes = "".join(f"; {cause!r}" for cause in failures)
            raise CompileError(
                f"{function.__module__}.{function.__name__} cannot be compiled{causes}"
            ) from error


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
