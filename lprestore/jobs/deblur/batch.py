"""Deblurring many files in one process. One that fails costs no other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np

from lprestore.core.errors import InputError, collected_warnings, describe
from lprestore.core.iteration import Progress
from lprestore.core.stopping import stop_if_asked
from lprestore.core.threads import in_parallel, thread_count, thread_limit
from lprestore.files.output import check_writable
from lprestore.files.reading import reading
from lprestore.files.stamps import write_stamp
from lprestore.jobs.deblur.one_file import Entry, Recipe, Task, deblur_file
from lprestore.jobs.deblur.resuming import Choices, stamp_for

# Each file in progress holds its own picture in memory.
_MOST_AUTO_JOBS = 4


@dataclass(frozen=True, kw_only=True)
class Batch:
    tasks: Sequence[Task]
    recipe: Recipe
    choices: Choices
    """The recipe as it is stamped on each output, for a later run to compare."""
    jobs: int | None = None
    overwrite: bool = False
    resume: bool = False

    def run(self, progress: Progress, on_finish: Callable[[Task, Entry], None]) -> None:
        """`on_finish` is called for each task, failed or not, and never by two threads at once."""
        shares, finishing = np.zeros(len(self.tasks)), Lock()
        jobs = self.jobs or self.recipe.workers.at_once or min(thread_count(), _MOST_AUTO_JOBS)
        jobs = max(min(jobs, len(self.tasks)), 1)
        threads_each = max(thread_count() // jobs, 1)

        def work(index: int) -> None:
            def advance(share: float) -> None:
                stop_if_asked()
                shares[index] = share
                progress(float(shares.mean()))

            with thread_limit(threads_each):
                entry = self._attempt(self.tasks[index], advance)
            with finishing:
                on_finish(self.tasks[index], entry)
            advance(1.0)

        with thread_limit(jobs):
            in_parallel(work, range(len(self.tasks)))

    def _attempt(self, task: Task, progress: Progress) -> Entry:
        entry: Entry = {"input": task.input, "solver": self.recipe.settings["solver"], "seconds": 0.0}
        with collected_warnings() as warnings:
            try:
                self._check_outputs(task)
                with reading(task.input):
                    stamp = stamp_for(task, self.choices)
                entry = deblur_file(task, self.recipe, progress)
                write_stamp(task.output, stamp)
            except Exception as error:
                stop_if_asked()  # some libraries turn Ctrl-C into an error of their own
                entry["error"] = _about(task, describe(error))
        return entry | {"warnings": [_about(task, message) for message in warnings] or None}

    def _check_outputs(self, task: Task) -> None:
        if not self.overwrite and (self.resume or len(self.tasks) > 1) and task.output.is_file():
            if self.resume:
                raise InputError(f"{task.output}: is older than its input; add --overwrite to replace it")
            raise InputError(f"{task.output}: exists already; --resume keeps it, --overwrite replaces it")
        check_writable(task.output, self.overwrite)
        for path in filter(None, (task.kernel_output, task.figure)):
            # An interrupted task may have left these, which are written first.
            check_writable(path, self.overwrite or self.resume)


def _about(task: Task, message: str) -> str:
    named = message.startswith((f"{task.input}:", f"{task.output}:"))
    return message if named else f"{task.input}: {message}"
