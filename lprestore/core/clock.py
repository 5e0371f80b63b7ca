"""A clock for solvers, which stands still while code is compiled or loaded."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

_lock = threading.Lock()
_pauses, _paused_at, _lost = 0, 0.0, 0.0


def solving_clock() -> float:
    """Seconds from an arbitrary start, like `perf_counter`."""
    with _lock:
        return (_paused_at if _pauses else perf_counter()) - _lost


@contextmanager
def not_solving() -> Iterator[None]:
    """Stop the clock. Pauses may nest, and may overlap between threads."""
    global _pauses, _paused_at, _lost
    with _lock:
        if not _pauses:
            _paused_at = perf_counter()
        _pauses += 1
    try:
        yield
    finally:
        with _lock:
            _pauses -= 1
            if not _pauses:
                _lost += perf_counter() - _paused_at
