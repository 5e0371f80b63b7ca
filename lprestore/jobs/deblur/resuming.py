"""Which outputs of an earlier run are finished, and whether they were made as this run would make them.

Each output is stamped with its settings in an extended attribute, which changes no byte and survives a killed
run. Only Linux offers these to Python, and a plain copy drops them, so the earlier report serves as well.
"""

import hashlib
import json
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lprestore.core.errors import InputError, warn
from lprestore.files.limits import REPORT_BYTES
from lprestore.files.reading import is_store, read_text, split_choice
from lprestore.jobs.deblur.one_file import Entry, Task
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import as_config, complete

Choices = dict[str, Any]
"""All that decides an output's pixels, by the flags' names and in JSON's types."""

_DEFAULTS = as_config(complete(DeblurSettings))
# Reports from before there was a noise model have these where nothing was typed, as they now have "auto".
_FIRST_DEFAULTS = {"prior": "gradient", "robust": False, "linear": False}
# So it is with the iterations, in reports and stamps from before they could be "auto".
_ONCE_DEFAULT = "iterations", 8, "auto"
_NOT_CHOICES = ("schema", "version", "command", "settings", "results", "digests", "unfinished")
_UNKNOWN = "unknown"
_DIGEST = "sha256:"
_ATTRIBUTE = "user.lprestore.made_with"


def digests_of(sources: Mapping[str, object]) -> dict[str, str]:
    """For each value that names a file, what identifies its content under any name."""
    digests = {}
    for key, source in sources.items():
        path, part = split_choice(source) if isinstance(source, str | Path) else (None, None)
        if path and os.path.isfile(path):  # noqa: PTH113 - a shape may be too long for a name
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
            digests[key] = _DIGEST + digest + (f":{part}" if part else "")
    return digests


def stamp_for(task: Task, choices: Choices) -> Choices:
    path, part = split_choice(task.input)
    status = path.stat()
    return choices | {"input": [status.st_size, int(status.st_mtime), part]}


@dataclass(frozen=True)
class EarlierReport:
    choices: Choices = field(default_factory=dict)
    entries: dict[str, Entry] = field(default_factory=dict)
    """The finished ones, by their output's real path."""
    written: float = 0.0

    @classmethod
    def read(cls, path: Path) -> "EarlierReport | None":
        """None if the file is no report of `deblur`."""
        try:
            document = json.loads(read_text(path, REPORT_BYTES)) if path.is_file() else {}
            if document["command"] != "deblur":
                return None
            finished = (each for each in document["results"] if "output" in each)
            entries = {os.path.realpath(each["output"]): each for each in finished}
            given = {key: value for key, value in document.items() if key not in _NOT_CHOICES}
            choices = document["settings"] | given | document.get("digests", {})
            return cls(choices, entries, path.stat().st_mtime)
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None

    def entry_of(self, task: Task) -> Entry | None:
        """Only if it tells of the output as that is now."""
        entry = self.entries.get(os.path.realpath(task.output), {})
        return entry if "energy" in entry and task.output.stat().st_mtime <= self.written else None


@dataclass(frozen=True)
class Resumption:
    stated: Choices
    """With files by their names."""
    digests: Mapping[str, str]
    report: EarlierReport
    overwrite: bool

    def finished(self, tasks: Sequence[Task]) -> dict[Task, Entry]:
        """The tasks to skip. An output that was made otherwise stops the run, unless it may be replaced."""
        entries, changed = {}, {}
        for task in filter(_has_newer_output, tasks):
            entry: Entry = {"input": task.input, "solver": self.stated["solver"], "seconds": 0.0}
            reported, stamp = self.report.entry_of(task), read_stamp(task.output)
            if stamp is not None:
                changes = _changes(stamp, stamp_for(task, self.stated | dict(self.digests)))
            elif reported:
                same_input = os.path.realpath(str(reported.get("input"))) == os.path.realpath(task.input)
                changes = self._changes_since_report() if same_input else ["another input"]
            else:
                changes, entry["solver"] = [], _UNKNOWN
                entry["warnings"] = [f"{task.output}: is kept, but may have been made with other settings"]
            if changes:
                changed[task] = changes
            else:
                figures = reported if reported and not self._changes_since_report() else {}
                entries[task] = entry | figures | {"output": task.output, "skipped": True}
        if changed and not self.overwrite:
            (first, changes), more = next(iter(changed.items())), len(changed) - 1
            raise InputError(
                f"{first.output}{f' and {more} more' if more else ''}: made otherwise "
                f"({'; '.join(changes)}); add --overwrite to restore again, or repeat the earlier settings"
            )
        extras = [path for task in entries for path in (task.kernel_output, task.figure) if path]
        if lacking := [path for path in extras if not path.exists()]:
            warn(f"{lacking[0]}: is not written, as its picture is finished; use --overwrite, not --resume")
        if doubtful := [task.output for task, entry in entries.items() if entry["solver"] == _UNKNOWN]:
            warn(
                f"nothing records which settings made {len(doubtful)} output(s), such as {doubtful[0]}; they "
                "are kept as they are. Give the earlier run's --report, or --overwrite in place of --resume"
            )
        return entries

    def others(self, tasks: Sequence[Task]) -> list[Entry]:
        """The report's entries of files that this run is not asked for, which a new report must keep."""
        asked = {os.path.realpath(task.output) for task in tasks}
        reported = self.report.entries
        others = [each for path, each in reported.items() if path not in asked and Path(path).exists()]
        if others and (changes := self._changes_since_report()):
            if self.overwrite:
                return []
            raise InputError(
                f"the report tells of {others[0]['output']}, which was made otherwise "
                f"({'; '.join(changes)}); give --report another name, or add --overwrite"
            )
        return [entry | {"skipped": True} for entry in others]

    def _changes_since_report(self) -> list[str]:
        # The first reports have no digests, and tell files only by their names.
        earlier = self.report.choices
        digests = {key: each for key, each in self.digests.items() if _is_digest(earlier.get(key))}
        now = self.stated | digests
        if "noise-model" not in self.report.choices:
            now |= {key: value for key, value in _FIRST_DEFAULTS.items() if now[key] == "auto"}
        return _changes(self.report.choices, now)


def _has_newer_output(task: Task) -> bool:
    """Outputs appear whole or not at all, so one that is no older than its input is finished."""
    try:
        source = split_choice(task.input)[0]
        exists = task.output.is_file() or is_store(task.output)
        return exists and task.output.stat().st_mtime >= source.stat().st_mtime
    except OSError:
        return False


def _changes(then: Choices, now: Choices) -> list[str]:
    changes = []
    for key in sorted({*then, *now} - {"threads"}):
        old, new = (each.get(key, _DEFAULTS.get(key)) for each in (then, now))
        if old != new and (key, old, new) != _ONCE_DEFAULT:
            if key == "input" or _is_digest(old) or _is_digest(new):
                changes.append(f"another {key}")
            else:
                changes.append(f"--{key} was {_shown(old)} and is {_shown(new)}")
    return changes


def _is_digest(value: object) -> bool:
    return isinstance(value, str) and value.startswith(_DIGEST)


def _shown(value: object) -> str:
    return "not given" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def write_stamp(path: Path, stamp: Mapping[str, object]) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(path, _ATTRIBUTE, json.dumps(stamp, separators=(",", ":")).encode())


def read_stamp(path: Path) -> dict[str, Any] | None:
    if sys.platform == "linux":
        with suppress(OSError, ValueError, RecursionError):
            stamp = json.loads(os.getxattr(path, _ATTRIBUTE))
            return stamp if isinstance(stamp, dict) else None
    return None
