"""Stopping work on other threads. Python raises Ctrl-C in the main thread alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class Stopped(BaseException):
    """Unwinds work whose result is no longer wanted."""


@dataclass
class StopFlag:
    outer: "StopFlag | None" = None
    """That of the work of which this is a part."""
    is_set: bool = False

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """Inside, `stop_if_asked` looks at this flag and its outer ones."""
        token = _innermost.set(self)
        try:
            yield
        finally:
            _innermost.reset(token)


_innermost: ContextVar[StopFlag | None] = ContextVar("stop_flag", default=None)


def inner_flag() -> StopFlag:
    """A flag for a part of the current work."""
    return StopFlag(_innermost.get())


def stop_if_asked() -> None:
    """Call this between the steps of long work. `in_parallel` and `iterate` do."""
    flag = _innermost.get()
    while flag:
        if flag.is_set:
            raise Stopped
        flag = flag.outer
