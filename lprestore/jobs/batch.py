"""Deblurring many files in one process. One that fails costs no other, and a batch can be resumed."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Lock

import numpy as np

from lprestore.core.errors import InputError, collected_warnings
from lprestore.core.iteration import Progress
from lprestore.core.threads import in_parallel, thread_count, thread_limit
from lprestore.files.limits import REPORT_BYTES
from lprestore.files.output import check_writable, remove_leftovers
from lprestore.files.reading import read_text
from lprestore.jobs.deblur import Entry, Recipe, Task, deblur_file

# Each file in progress holds its own picture in memory.
_MOST_AUTO_JOBS = 4


class _Abandoned(BaseException):
    """Ends a thread's work once the batch has been interrupted."""


@dataclass(frozen=True, kw_only=True)
class Batch:
    tasks: Sequence[Task]
    recipe: Recipe
    jobs: int | None = None
    overwrite: bool = False
    resume: bool = False

    def run(self, progress: Progress, announce: Callable[[Entry], None]) -> list[Entry]:
        """An entry for each task, in their order. `announce` is told each as it is finished."""
        entries: dict[int, Entry] = {}
        shares, interrupted, announcing = np.zeros(len(self.tasks)), Event(), Lock()
        jobs = self.jobs or self.recipe.workers.at_once or min(thread_count(), _MOST_AUTO_JOBS)
        jobs = min(jobs, len(self.tasks))
        threads_each = max(thread_count() // jobs, 1)

        def work(index: int) -> None:
            def advance(share: float) -> None:
                if interrupted.is_set():
                    raise _Abandoned
                shares[index] = share
                progress(float(shares.mean()))

            try:
                with thread_limit(threads_each):
                    entries[index] = self._attempt(self.tasks[index], advance)
                with announcing:
                    announce(entries[index])
                advance(1.0)
            except KeyboardInterrupt:
                interrupted.set()
                raise

        if self.resume:
            remove_leftovers(task.output for task in self.tasks)
        try:
            with thread_limit(jobs):
                in_parallel(work, range(len(self.tasks)))
        finally:
            interrupted.set()
        return [entries[index] for index in range(len(self.tasks))]

    def _attempt(self, task: Task, progress: Progress) -> Entry:
        entry: Entry = {"input": task.input, "solver": self.recipe.settings["solver"], "seconds": 0.0}
        with collected_warnings() as warnings:
            try:
                if self.resume and _is_finished(task):
                    return entry | {"output": task.output, "skipped": True}
                self._check_outputs(task)
                entry = deblur_file(task, self.recipe, progress)
            except (InputError, OSError) as error:
                entry["error"] = _about(task, str(error))
            except MemoryError:
                entry["error"] = _about(task, "out of memory; try fewer --jobs or a smaller --tile")
        return entry | {"warnings": [_about(task, message) for message in warnings] or None}

    def _check_outputs(self, task: Task) -> None:
        if task.output.is_file() and not self.overwrite:
            if self.resume:
                raise InputError(f"{task.output}: is older than its input; add --overwrite to replace it")
            if len(self.tasks) > 1:
                raise InputError(f"{task.output}: exists already; --resume keeps it, --overwrite replaces it")
        check_writable(task.output, self.overwrite)
        if task.kernel_output:
            # An interrupted task may have left its kernel, which is written first.
            check_writable(task.kernel_output, self.overwrite or self.resume)


def earlier_entries(report: Path) -> dict[str, Entry] | None:
    """The finished entries of a `deblur` report by their output, or None if the file is no such report."""
    try:
        document = json.loads(read_text(report, REPORT_BYTES)) if report.is_file() else {}
        finished = {entry["output"]: entry for entry in document["results"] if "output" in entry}
        return finished if document["command"] == "deblur" else None
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return None


def _is_finished(task: Task) -> bool:
    """Outputs appear whole or not at all, so one that is no older than its input is finished."""
    return task.output.is_file() and task.output.stat().st_mtime >= task.input.stat().st_mtime


def _about(task: Task, message: str) -> str:
    named = message.startswith((f"{task.input}:", f"{task.output}:"))
    return message if named else f"{task.input}: {message}"
