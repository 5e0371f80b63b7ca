"""Limiting the threads of matrix products, which belong to the BLAS library, and giving them back.

Some libraries have one count for each thread, and others one for the process. Calls that overlap would leave
the second kind limited for good, so a thread of its own holds that limit from the first call to the last.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

_lock = threading.Lock()
_calls = 0
_shared_limit = ExitStack()


@contextmanager
def blas_limit(count: int) -> Iterator[None]:
    from threadpoolctl import ThreadpoolController

    global _calls
    libraries = ThreadpoolController().select(user_api="blas")
    try:
        with _lock:
            _calls += 1
            if _calls == 1:
                _hold(libraries, count)
        with libraries.limit(limits=count):
            yield
    finally:
        with _lock:
            _calls -= 1
            if _calls == 0:
                _shared_limit.close()


def _hold(libraries: Any, count: int) -> None:
    holder, limit = _shared_limit.enter_context(ThreadPoolExecutor(1)), ExitStack()
    _shared_limit.callback(lambda: holder.submit(limit.close).result())
    holder.submit(lambda: limit.enter_context(libraries.limit(limits=count))).result()
