"""One pool of threads for the compiled loops, which release the GIL, and the limit on BLAS's threads.

Numba's own `parallel=True` is not used: it hangs forked children, or aborts when two threads call it.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, Literal, TypeVar

from lprestore.core.stopping import Stopped, inner_flag, stop_if_asked

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 1024
_STRIP_VALUES = 1 << 17
_WORTH_THREADS = 400_000
_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """How many threads the current call may use."""
    return _limit.get() or usable_cores()


@contextmanager
def thread_limit(count: int | Literal["auto"]) -> Iterator[None]:
    """Limit `in_parallel` in this thread. "auto" keeps the limit in force."""
    token = _limit.set(thread_count() if count == "auto" else count)
    try:
        yield
    finally:
        _limit.reset(token)


def in_parallel(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Each item's result. The tasks run in no fixed order, and on one thread each.

    An error or Ctrl-C on one thread stops the tasks on the others at their next step.
    """
    results: list[Any] = [None] * len(items)
    pending = iter(list(enumerate(items)))

    def work() -> list[Result]:
        for index, item in pending:
            stop_if_asked()
            results[index] = task(item)
        return results

    if (helper_count := min(thread_count(), len(items)) - 1) <= 0:
        return work()
    flag = inner_flag()

    def drain() -> None:
        try:
            with thread_limit(1), flag.heeded():
                work()
        except Stopped:
            pass  # the cause is raised below
        except BaseException:
            flag.is_set = True
            raise

    helpers = [_pool().submit(drain) for _ in range(helper_count)]
    try:
        drain()
        wait([helper for helper in helpers if not helper.cancel()])
    finally:
        flag.is_set = True
        started = [helper for helper in helpers if not helper.cancel()]
        if not all(helper.done() for helper in started):
            wait(started)
    for helper in started:
        helper.result()
    stop_if_asked()
    return results


def in_parallel_over(values: int, task: Callable[[Item], object], items: Sequence[Item]) -> None:
    """`in_parallel` for one pass over this many values, which if they are few ends before a thread wakes."""
    if values > _WORTH_THREADS:
        in_parallel(task, items)
        return
    stop_if_asked()
    for item in items:
        task(item)


def row_strips(height: int, row_values: int) -> list[slice]:
    """Strips of rows to share out, each small enough for a core's cache."""
    step = max(_STRIP_VALUES // row_values, 1)
    return [slice(top, min(top + step, height)) for top in range(0, height, step)]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="lprestore")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


_blas_lock = threading.Lock()
_blas_calls = 0
_shared_limit = ExitStack()


@contextmanager
def blas_limit(count: int) -> Iterator[None]:
    """Limit the threads of matrix products, which belong to the BLAS library.

    Some libraries have one count for each thread, and others one for the process. Calls that overlap would
    leave the second kind limited for good, so a thread of its own holds that limit until the last call ends.
    """
    from threadpoolctl import ThreadpoolController

    global _blas_calls
    libraries = ThreadpoolController().select(user_api="blas")
    try:
        with _blas_lock:
            _blas_calls += 1
            if _blas_calls == 1:
                _hold(libraries, count)
        with libraries.limit(limits=count):
            yield
    finally:
        with _blas_lock:
            _blas_calls -= 1
            if _blas_calls == 0:
                _shared_limit.close()


def _hold(libraries: Any, count: int) -> None:
    holder, limit = _shared_limit.enter_context(ThreadPoolExecutor(1)), ExitStack()
    _shared_limit.callback(lambda: holder.submit(limit.close).result())
    holder.submit(lambda: limit.enter_context(libraries.limit(limits=count))).result()
