"""Ending in good order on Ctrl-C, SIGTERM or a hang-up."""

import os
import signal
import threading
from collections.abc import Callable
from typing import NoReturn

from lprestore.cli.console import interrupted, show_cursor
from lprestore.core.stopping import StopFlag

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# A codec or the compiler on another thread heeds no flag, and is waited for only this long.
_PATIENCE_SECONDS = 1.0


def run_until_signalled(work: Callable[[], int]) -> int:
    """The exit code of `work`. A signal unwinds it on all threads, and then ends the process."""
    received: list[int] = []
    flag = StopFlag()

    def interrupt(number: int, frame: object) -> None:
        if received:  # a second one would cut the cleaning up short
            return
        received.append(number)
        flag.is_set = True
        deadline = threading.Timer(_PATIENCE_SECONDS, _give_up, [number])
        deadline.daemon = True
        deadline.start()
        raise KeyboardInterrupt

    for number in filter(None, (getattr(signal, name, None) for name in _NAMES)):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)
    try:
        with flag.heeded():
            return work()
    finally:
        if received:
            _end(received[0])


def _give_up(number: int) -> NoReturn:
    try:
        show_cursor()
        interrupted()
    finally:
        _end(number)


def _end(number: int) -> NoReturn:
    from lprestore.files.output import remove_own_part_files

    remove_own_part_files()
    if number != signal.SIGINT and threading.current_thread() is threading.main_thread():
        # A service manager takes death by its own signal for a clean stop, and an exit code for a failure.
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)
