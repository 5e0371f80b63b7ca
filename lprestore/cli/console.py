"""Everything that reaches the terminal. Users' text is shown as text, never as markup or control codes."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from lprestore.core import notices
from lprestore.core.text import printable

if TYPE_CHECKING:
    from lprestore.core.iteration import Progress


def error(message: str, hint: str | None = None) -> None:
    _write(f"error: {message}", sys.stderr)
    if hint:
        _write(hint, sys.stderr)


def warning(message: str) -> None:
    _write(f"warning: {message}", sys.stderr)


class Console:
    """A command's ordinary output, which `--quiet` turns off. Errors and warnings always show."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        notices.on_first_compile(lambda: self.note("compiling for this machine; later runs start at once"))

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
        console.Console(width=None if sys.stdout.isatty() else 10_000).print(grid)

    @contextmanager
    def progress(self, label: str) -> Iterator["Progress"]:
        """A bar on a terminal, and nothing in a pipe."""
        if self.quiet or not sys.stderr.isatty():
            yield lambda share: None
            return
        from rich import console, progress

        with progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        ) as bar:
            task = bar.add_task(_printable(label, sys.stderr), total=1.0)
            yield lambda share: bar.update(task, completed=share)


def _printable(text: str, stream: TextIO) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def _write(line: str, stream: TextIO) -> None:
    stream.write(_printable(line, stream) + "\n")
    stream.flush()
