"""Solving tiles on a Dask cluster. Pixels travel inside the tasks, so the workers need no shared disk."""

import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from time import monotonic
from typing import Any

from lprestore import __version__
from lprestore.core.errors import InputError
from lprestore.core.iteration import Progress
from lprestore.core.stopping import stop_if_asked
from lprestore.core.threads import thread_limit
from lprestore.deconvolution.tiling.scheduling import Outcome, Piece, Workers

_CONNECT_SECONDS = 10
_WORKERLESS_SECONDS = 60
_POLL_SECONDS = 0.25
# Two tasks a thread, so that one travels while the other is solved.
_TASKS_A_THREAD = 2
_MOST_IN_FLIGHT = 64


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """The workers of the scheduler at `address`. It runs a lost worker's tasks again on the others."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install it with: pip install 'lprestore[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error}); check the address") from None

    def solve(piece: Piece, progress: Progress) -> Outcome:
        try:
            return _awaited(client, client.submit(_solve, _Sealed(piece), __version__, pure=False))
        except InputError:
            raise
        except distributed.KilledWorker:
            raise InputError("a tile ended every worker that tried it; try a smaller --tile") from None
        except (Exception, CancelledError) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            raise InputError(
                f"the cluster at {address} failed ({cause}); every worker needs lprestore {__version__}"
            ) from error

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # scattered data would die with its worker
        try:
            threads = max(sum(client.nthreads().values()), 2)
            yield Workers(solve, min(_TASKS_A_THREAD * threads, _MOST_IN_FLIGHT))
        finally:
            client.close()


class _Sealed:
    """Dask takes dataclasses and containers apart in search of futures; this it passes on as it is."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece


def _solve(sealed: _Sealed, version: str) -> Outcome:
    if version != __version__:
        raise InputError(f"a worker has lprestore {__version__}; install {version} there too")
    with thread_limit(1):
        return sealed.piece.solve()


def _awaited(client: Any, future: Any) -> Outcome:
    staffed = monotonic()
    while True:
        try:
            outcome: Outcome = future.result(_POLL_SECONDS)
            return outcome
        except TimeoutError:
            stop_if_asked()
        if client.nthreads():
            staffed = monotonic()
        elif monotonic() - staffed > _WORKERLESS_SECONDS:
            raise InputError(
                f"the scheduler has had no workers for {_WORKERLESS_SECONDS} s; start `dask worker`"
            )
