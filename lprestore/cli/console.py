"""Everything that reaches the terminal. Users' text is shown as text, never as markup or control codes.

The work is in the files, so it goes on when nobody reads this any more, as after `| head`.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from lprestore.core import first_run
from lprestore.core.errors import printable

if TYPE_CHECKING:
    from lprestore.core.iteration import Progress


def error(message: str, hint: str | None = None) -> None:
    _write(f"error: {message}", sys.stderr)
    if hint:
        _write(hint, sys.stderr)


def warning(message: str) -> None:
    _write(f"warning: {message}", sys.stderr)


def interrupted() -> None:
    error("interrupted; no file is left half written")


def show_cursor() -> None:
    """For a run that ends under its progress bar, which hides the cursor."""
    if _is_terminal(sys.stderr):
        _send("\x1b[?25h\n", sys.stderr)


def close() -> None:
    """Python flushes both streams as it ends, and would take a closed pipe for a failure."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError as failure:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if not isinstance(failure, BrokenPipeError):
                warning(f"some messages could not be written: {failure.strerror}")


class Console:
    """A command's ordinary output, which `--quiet` turns off. Errors and warnings always show."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        first_run.on_first_compile(lambda: self.note("compiling for this machine; later runs start at once"))

    def say(self, line: str) -> None:
        if not self.quiet:
            _write(line, sys.stdout)

    def note(self, line: str) -> None:
        if not self.quiet:
            _write(f"note: {line}", sys.stderr)

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
        """A table whose first `text_columns` are left-aligned; the rest hold figures."""
        if self.quiet:
            return
        from rich import box, console, table, text

        grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index, header in enumerate(headers):
            heading = text.Text(_printable(header, sys.stdout))
            grid.add_column(heading, justify="left" if index < text_columns else "right", overflow="fold")
        for row in rows:
            grid.add_row(*(text.Text(_printable(cell, sys.stdout)) for cell in row))
        # A pipe has no width to fit, and folded names could not be searched for.
        screen = console.Console(width=None if _is_terminal(sys.stdout) else 10_000)
        with screen.capture() as drawn:
            screen.print(grid)
        _send(drawn.get(), sys.stdout)

    @contextmanager
    def progress(self, label: str) -> Iterator["Progress"]:
        """A bar on a terminal, and nothing in a pipe."""
        if self.quiet or not _is_terminal(sys.stderr):
            yield lambda share: None
            return
        from rich import console, progress

        with progress.Progress(
            progress.SpinnerColumn("line"),  # some steps cannot tell how far they are
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=_is_terminal(sys.stdout),
        ) as bar:
            task = bar.add_task(_printable(label, sys.stderr), total=1.0)
            yield lambda share: bar.update(task, completed=share)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _printable(text: str, stream: TextIO | None) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def _write(line: str, stream: TextIO | None) -> None:
    _send(_printable(line, stream) + "\n", stream)


def _send(text: str, stream: TextIO | None) -> None:
    """A stream that the shell closed is None."""
    if stream is not None:
        with suppress(OSError):
            stream.write(text)
            stream.flush()
