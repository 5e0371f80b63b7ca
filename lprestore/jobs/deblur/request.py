"""A whole `deblur` command: check every name, load the kernel, run the batch and write the report."""

import json
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, fields
from pathlib import Path

from lprestore.core.iteration import Progress
from lprestore.core.threads import thread_limit
from lprestore.deconvolution.tiling.scheduling import LOCAL, Workers
from lprestore.files.kernels.kernel_io import check_kernel_name
from lprestore.files.output import check_distinct, check_writable
from lprestore.files.part_files import remove_leftovers
from lprestore.files.reading import split_choice
from lprestore.jobs.deblur.batch import Batch
from lprestore.jobs.deblur.batch_report import BatchReport
from lprestore.jobs.deblur.one_file import Entry, Recipe, Task
from lprestore.jobs.deblur.outputs import figure_format
from lprestore.jobs.deblur.resuming import EarlierReport, Resumption, digests_of
from lprestore.jobs.naming import is_batch, pair_up
from lprestore.pipeline.psfs import Psf, load_psfs
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import as_config, key_of

# Every other field of a request bears on the pixels, so the report states it and --resume compares it.
_PLUMBING = {
    *("images", "output", "save_kernel", "figure", "reference", "report"),
    *("jobs", "scheduler", "max_pixels", "overwrite", "resume"),
}


@dataclass(frozen=True, kw_only=True)
class Request:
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
    crop: tuple[int, ...] | None
    jobs: int | None
    scheduler: str | None
    max_pixels: int
    overwrite: bool
    resume: bool

    @property
    def is_batch(self) -> bool:
        return is_batch(self.images, self.output)

    def run(
        self, settings: DeblurSettings, progress: Progress, announce: Callable[[Entry], None]
    ) -> list[Entry]:
        """An entry for each input. `announce` is told each as it is finished."""
        tasks = self._tasks()
        earlier = EarlierReport.read(self.report) if self.report and self.resume else None
        if self.report:
            check_writable(self.report, self.overwrite or earlier is not None)
        kernel, given = self._kernel(settings), self._given()
        stated, digests = json.loads(json.dumps(as_config(settings) | given, default=str)), digests_of(given)
        entries: dict[Task, Entry] = {}
        others: list[Entry] = []
        if self.resume:
            resumption = Resumption(stated, digests, earlier or EarlierReport(), self.overwrite)
            entries, others = resumption.finished(tasks), resumption.others(tasks)
            remove_leftovers(task.output for task in tasks)
        pending = [task for task in tasks if task not in entries]
        stated_files = given | ({"digests": digests} if digests else {})
        report = self.report and BatchReport(self.report, settings, stated_files)

        def results() -> list[Entry]:
            return [entries[task] for task in tasks if task in entries]

        def finish(task: Task, entry: Entry) -> None:
            entries[task] = entry
            announce(entry)
            if report:
                report.save_if_due(lambda: results() + others, len(tasks) - len(entries))

        with self._workers() as workers, thread_limit(settings["threads"]):
            recipe = Recipe(
                settings=settings,
                kernel=kernel,
                reference=self.reference,
                mask=self.mask,
                crop=self.crop,
                max_pixels=self.max_pixels,
                workers=workers,
            )
            batch = Batch(
                tasks=pending,
                recipe=recipe,
                choices=stated | digests,
                jobs=self.jobs,
                overwrite=self.overwrite,
                resume=self.resume,
            )
            try:
                batch.run(progress, finish)
            finally:
                # A report of nothing but the one error would only stand in the way of the next try.
                if report and any(self.is_batch or "error" not in entry for entry in entries.values()):
                    report.save(results() + others, len(tasks) - len(entries))
        return results()

    def _given(self) -> dict[str, object]:
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _PLUMBING}
        values["kernel"] = None
        values |= {f"kernel_{number}".removesuffix("_1"): each for number, each in enumerate(self.kernel, 1)}
        return {key_of(name): value for name, value in values.items() if value is not None}

    def _tasks(self) -> list[Task]:
        given = [
            *(split_choice(each)[0] for each in (*self.kernel, self.mask) if each),
            *filter(None, [self.reference]),
        ]
        pairs = pair_up(self.images, self.output, besides=given)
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

    def _kernel(self, settings: DeblurSettings) -> list[Psf] | int | None:
        return load_psfs(self.kernel, settings) if self.kernel else self.blind

    def _workers(self) -> AbstractContextManager[Workers]:
        if self.scheduler is None:
            return nullcontext(LOCAL)
        from lprestore.jobs.deblur.cluster import cluster_workers

        return cluster_workers(self.scheduler)


def _named_after(path: Path, output: Path) -> Path:
    return path.with_stem(f"{path.stem}-{output.name.replace('.', '-')}")
