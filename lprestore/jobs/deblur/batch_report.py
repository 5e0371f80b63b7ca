"""A batch's report. It is kept up to date, so that even a killed run leaves one."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

from lprestore.core.errors import InputError
from lprestore.files.output import is_stream, write_text
from lprestore.jobs.deblur.one_file import Entry
from lprestore.reports.document import report_json

# A long report is saved less often, so that saving takes at most this share of the time.
_SAVING_SHARE = 0.01


@dataclass
class BatchReport:
    path: Path
    settings: Mapping[str, object]
    given: Mapping[str, object]
    """What the report states beside the settings."""
    _next_saving: float = 0.0

    def save_if_due(self, results: Callable[[], Sequence[Entry]], unfinished: int) -> None:
        started = monotonic()
        if unfinished and started >= self._next_saving and not is_stream(self.path):
            with suppress(InputError):  # the last saving will say so
                self.save(results(), unfinished)
            self._next_saving = started + (monotonic() - started) / _SAVING_SHARE

    def save(self, results: Sequence[Entry], unfinished: int) -> None:
        more = {**self.given, "unfinished": unfinished} if unfinished else self.given
        write_text(self.path, report_json("deblur", self.settings, results, **more))
