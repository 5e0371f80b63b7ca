"""One budget for all the volumes that a process solves at once, of whichever file or Dask task."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Condition

from lprestore.core.stopping import stop_if_asked

_POLL_SECONDS = 0.2


class Budget:
    def __init__(self, total: int) -> None:
        self._total, self._taken, self._changed = total, 0, Condition()

    @contextmanager
    def holding(self, amount: int) -> Iterator[None]:
        """Waits until `amount` is free. One that exceeds the total waits to be alone."""
        with self._changed:
            while self._taken and self._taken + amount > self._total:
                stop_if_asked()
                self._changed.wait(_POLL_SECONDS)
            self._taken += amount
        try:
            yield
        finally:
            with self._changed:
                self._taken -= amount
                self._changed.notify_all()
