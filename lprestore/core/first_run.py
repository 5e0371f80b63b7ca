"""What a command does about loops that are not compiled yet: it runs their NumPy twins, then compiles.

Compiling takes seconds, which a command with one small picture would never win back. Both give the same
pixels, so a run may change from one to the other at any call. This module imports no compiler and no NumPy.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import thread_time
from typing import Any

_seconds_left = 0.0
_listeners: list[Callable[[], None]] = []


def prefer_twins(seconds: float) -> None:
    """Compile no loop that has a twin until the twins have used this much processor time."""
    global _seconds_left
    _seconds_left = seconds


@contextmanager
def without_twins() -> Iterator[None]:
    """For work that is sure to need the compiler. It leaves the twins' time to the short work after it."""
    seconds = _seconds_left
    prefer_twins(0)
    try:
        yield
    finally:
        prefer_twins(seconds)


def twins_preferred() -> bool:
    return _seconds_left > 0


def run_twin(twin: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    global _seconds_left
    started = thread_time()
    result = twin(*arguments)
    _seconds_left -= thread_time() - started
    return result


def on_first_compile(listener: Callable[[], None]) -> None:
    _listeners[:] = [listener]


def compiling() -> None:
    while _listeners:
        _listeners.pop()()
