"""The command line: a module for each subcommand, the exit codes, and ending in good order on a signal.

Only this package prints.
"""

import gc
import os
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NoReturn

import click

from lprestore import __version__
from lprestore.cli import console
from lprestore.core.errors import InputWarning, SettingError, describe
from lprestore.core.first_run import prefer_twins
from lprestore.core.stopping import StopFlag, Stopped, stop_if_asked

_SECONDS_BEFORE_COMPILING = 1.0
# The summaries stand here so that `--help` imports no subcommand.
COMMANDS = {
    "deblur": "Restore blurred pictures, with a known kernel or without.",
    "psf": "Make a PSF from a microscope's optics, or from beads or stars.",
    "blur": "Blur a picture and add noise, to make test input.",
    "cs-sample": "Take compressed measurements of a picture.",
    "cs-recover": "Recover a picture from compressed measurements.",
    "classify": "Classify pictures or features, even corrupted ones.",
    "compare": "Run solvers and settings on identical input, and write a page.",
    "threshold-plot": "Draw the solvers' shrinkage curves.",
    "compile": "Compile every method now, as for a container image.",
}
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# A codec or the compiler on another thread heeds no flag, and is waited for only this long.
_PATIENCE_SECONDS = 1.0


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"lprestore.cli.{cmd_name.replace('-', '_')}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="lprestore")
def lprestore() -> None:
    """Restore pictures by lp shrinkage."""


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line. Returns 0 on success, 1 where input or work failed, 2 on wrong usage."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: console.warning(str(message))
        try:
            return _run_command(arguments)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return 2
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "lprestore"
            console.error(error.format_message(), hint=f"See '{command} --help'.")
            return 2
        except (KeyboardInterrupt, Stopped):
            console.interrupted()
            return 130
        except Exception as error:
            console.error(describe(error))
            return 2 if isinstance(error, SettingError) else 1


def _run_command(arguments: Sequence[str] | None) -> int:
    try:
        return int(lprestore.main(arguments, prog_name="lprestore", standalone_mode=False) or 0)
    except click.Abort as abort:  # click's name for both Ctrl-C and a file that ends too soon
        raise (abort.__cause__ or KeyboardInterrupt) from None
    except Exception:
        stop_if_asked()  # some libraries turn Ctrl-C into an error of their own
        raise


def main() -> NoReturn:
    if sys.argv[1:2] not in (["compare"], ["compile"]):  # the first of which times the methods
        prefer_twins(_SECONDS_BEFORE_COMPILING)
    code = run_until_signalled(run)
    console.close()
    gc.freeze()  # Python would search every module's objects for cycles on its way out
    sys.exit(code)


def run_until_signalled(work: Callable[[], int]) -> int:
    """The exit code of `work`. A signal unwinds it on all threads, and then ends the process."""
    received: list[int] = []
    flag = StopFlag()

    def interrupt(number: int, frame: object) -> None:
        if received:  # a second one would cut the cleaning up short
            return
        received.append(number)
        flag.is_set = True
        raise KeyboardInterrupt

    def give_up_in_time() -> None:
        """Python runs `interrupt` only once a long call such as LAPACK's returns, but writes here at once."""
        while (number := reader.recv(1)[0]) not in numbers:
            pass
        time.sleep(_PATIENCE_SECONDS)
        try:
            console.show_cursor()
            console.interrupted()
        finally:
            _end(number)

    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    for number in numbers:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach())
    threading.Thread(target=give_up_in_time, daemon=True).start()
    try:
        with flag.heeded():
            return work()
    finally:
        if received:
            _end(received[0])


def _end(number: int) -> NoReturn:
    from lprestore.files.output import remove_own_part_files

    remove_own_part_files()
    if number != signal.SIGINT and threading.current_thread() is threading.main_thread():
        # A service manager takes death by its own signal for a clean stop, and an exit code for a failure.
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)
