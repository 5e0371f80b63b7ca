"""Lets the command line hear that compilation has begun, without importing the compiler."""

from collections.abc import Callable

_listeners: list[Callable[[], None]] = []


def on_first_compile(listener: Callable[[], None]) -> None:
    _listeners[:] = [listener]


def compiling() -> None:
    while _listeners:
        _listeners.pop()()
