"""A whole `deblur` command: check every name, load the kernel, run the batch and write the report."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from threading import Lock
from time import monotonic

import numpy as np

from lprestore.core.errors import InputError, collected_warnings, describe
from lprestore.core.iteration import Progress
from lprestore.core.stopping import stop_if_asked
from lprestore.core.threads import in_parallel, thread_count, thread_limit
from lprestore.deconvolution.tiling.scheduling import LOCAL, Workers
from lprestore.files.kernels.kernel_io import check_kernel_name
from lprestore.files.output import check_distinct, check_writable, is_stream, remove_leftovers, write_text
from lprestore.files.pictures.settling import Overrides
from lprestore.files.reading import is_store, reading, split_choice
from lprestore.jobs.deblur import resuming
from lprestore.jobs.deblur.one_file import Entry, Recipe, Task, deblur_file
from lprestore.jobs.deblur.resuming import Choices, EarlierReport, Resumption
from lprestore.jobs.naming import figure_format, is_batch, pair_up
from lprestore.pipeline.psfs import load_psfs
from lprestore.reports.document import report_json
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import as_config, key_of

OnFinish = Callable[[Task, Entry], None]
# Every other field of the command bears on the pixels, so the report states it and --resume compares it.
_PLUMBING = {
    *("images", "output", "save_kernel", "figure", "reference", "report"),
    *("jobs", "scheduler", "max_pixels", "overwrite", "resume"),
}
# A long report is saved less often, so that saving takes at most this share of the time.
_SAVING_SHARE = 0.01
# Each file in progress holds its own picture in memory.
_MOST_AUTO_JOBS = 4


@dataclass(frozen=True, kw_only=True)
class DeblurCommand:
    """The command's arguments, by the names of its flags."""

    images: Sequence[Path]
    output: Path
    kernel: Sequence[str]
    """Empty, one, or one for each channel."""
    blind: int | None
    save_kernel: Path | None
    figure: Path | None
    reference: Path | None
    report: Path | None
    mask: str | None
    axes: str | None
    pixel_size: float | None
    z_step: float | None
    crop: tuple[int, ...] | None
    jobs: int | None
    scheduler: str | None
    max_pixels: int
    overwrite: bool
    resume: bool

    @property
    def is_batch(self) -> bool:
        return is_batch(self.images, self.output, bool(self.axes))

    def run(
        self, settings: DeblurSettings, progress: Progress, announce: Callable[[Entry], None]
    ) -> list[Entry]:
        """An entry for each input. `announce` is told each as it is finished."""
        tasks = self._tasks()
        earlier = EarlierReport.read(self.report) if self.report and self.resume else None
        if self.report:
            check_writable(self.report, self.overwrite or earlier is not None)
        kernel, given = load_psfs(self.kernel, settings) if self.kernel else self.blind, self._given()
        stated, digests = (
            json.loads(json.dumps(as_config(settings) | given, default=str)),
            resuming.digests_of(given),
        )
        entries: dict[Task, Entry] = {}
        others: list[Entry] = []
        if self.resume:
            resumption = Resumption(stated, digests, earlier or EarlierReport(), self.overwrite)
            entries, others = resumption.finished(tasks), resumption.others(tasks)
            remove_leftovers(task.output for task in tasks)
        pending = [task for task in tasks if task not in entries]
        stated_files = given | ({"digests": digests} if digests else {})
        report = self.report and _RunningReport(self.report, settings, stated_files)

        def results() -> list[Entry]:
            return [entries[task] for task in tasks if task in entries]

        def finish(task: Task, entry: Entry) -> None:
            entries[task] = entry
            announce(entry)
            if report:
                report.save_if_due(lambda: results() + others, len(tasks) - len(entries))

        with self._workers() as workers, thread_limit(settings["threads"]):
            typed = Overrides(self.axes, self.pixel_size, self.z_step)
            recipe = Recipe(
                settings, kernel, self.reference, self.mask, self.crop, typed, self.max_pixels, workers
            )
            try:
                self._run_batch(pending, recipe, stated | digests, progress, finish)
            finally:
                # A report of nothing but the one error would only stand in the way of the next try.
                if report and any(self.is_batch or "error" not in entry for entry in entries.values()):
                    report.save(results() + others, len(tasks) - len(entries))
        return results()

    def _run_batch(
        self, tasks: list[Task], recipe: Recipe, choices: Choices, progress: Progress, on_finish: OnFinish
    ) -> None:
        """A file that fails costs no other. `on_finish` hears of each, and never from two threads at once."""
        shares, finishing = np.zeros(len(tasks)), Lock()
        jobs = self.jobs or recipe.workers.at_once or min(thread_count(), _MOST_AUTO_JOBS)
        jobs = max(min(jobs, len(tasks)), 1)
        threads_each = max(thread_count() // jobs, 1)

        def work(index: int) -> None:
            def advance(share: float) -> None:
                stop_if_asked()
                shares[index] = share
                progress(float(shares.mean()))

            with thread_limit(threads_each):
                entry = self._attempt(tasks[index], recipe, choices, advance)
            with finishing:
                on_finish(tasks[index], entry)
            advance(1.0)

        with thread_limit(jobs):
            in_parallel(work, range(len(tasks)))

    def _attempt(self, task: Task, recipe: Recipe, choices: Choices, progress: Progress) -> Entry:
        entry: Entry = {"input": task.input, "solver": recipe.settings["solver"], "seconds": 0.0}
        with collected_warnings() as warnings:
            try:
                self._check_outputs(task)
                with reading(task.input):
                    stamp = resuming.stamp_for(task, choices)
                entry = deblur_file(task, recipe, progress)
                resuming.write_stamp(task.output, stamp)
            except Exception as error:
                stop_if_asked()  # some libraries turn Ctrl-C into an error of their own
                entry["error"] = _about(task, describe(error))
        return entry | {"warnings": [_about(task, message) for message in warnings] or None}

    def _check_outputs(self, task: Task) -> None:
        may_resume = not self.overwrite and (self.resume or self.is_batch)
        if may_resume and (task.output.is_file() or is_store(task.output)):
            if self.resume:
                raise InputError(f"{task.output}: is older than its input; add --overwrite to replace it")
            raise InputError(f"{task.output}: exists already; --resume keeps it, --overwrite replaces it")
        check_writable(task.output, self.overwrite)
        for path in filter(None, (task.kernel_output, task.figure)):
            # An interrupted task may have left these, which are written first.
            check_writable(path, self.overwrite or self.resume)

    def _given(self) -> dict[str, object]:
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _PLUMBING}
        values["kernel"] = None
        values |= {f"kernel_{number}".removesuffix("_1"): each for number, each in enumerate(self.kernel, 1)}
        return {key_of(name): value for name, value in values.items() if value is not None}

    def _tasks(self) -> list[Task]:
        given = [split_choice(each)[0] for each in (*self.kernel, self.mask) if each]
        given += filter(None, [self.reference])
        pairs = pair_up(self.images, self.output, given, bool(self.axes))
        if self.reference and self.reference.is_dir():
            given.extend(self.reference.iterdir())
        tasks = [
            Task(image, output, self._kernel_output(output, index), self._figure(output))
            for index, (image, output) in enumerate(pairs.items())
        ]
        written = [path for task in tasks for path in (task.output, task.kernel_output, task.figure)]
        check_distinct([*written, self.report], [*pairs, *given])
        if self.is_batch:
            check_writable(self.output / ".lprestore", overwrite=True)
        return tasks

    def _kernel_output(self, output: Path, index: int) -> Path | None:
        """In a batch, each estimated kernel is named after its picture; a given kernel is saved once."""
        if self.save_kernel is None:
            return None
        check_kernel_name(self.save_kernel)
        if self.is_batch and not self.kernel:
            return _named_after(self.save_kernel, output)
        return self.save_kernel if index == 0 else None

    def _figure(self, output: Path) -> Path | None:
        if self.figure is None:
            return None
        figure_format(self.figure)
        return _named_after(self.figure, output) if self.is_batch else self.figure

    def _workers(self) -> AbstractContextManager[Workers]:
        if self.scheduler is None:
            return nullcontext(LOCAL)
        from lprestore.jobs.deblur.cluster import cluster_workers

        return cluster_workers(self.scheduler)


def _named_after(path: Path, output: Path) -> Path:
    return path.with_stem(f"{path.stem}-{output.name.replace('.', '-')}")


@dataclass
class _RunningReport:
    """A batch's report, which is kept up to date so that even a killed run leaves one."""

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


def _about(task: Task, message: str) -> str:
    named = message.startswith((f"{task.input}:", f"{task.output}:"))
    return message if named else f"{task.input}: {message}"
