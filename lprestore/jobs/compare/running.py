"""Every method on every case. A failure is recorded where it happens, and the rest goes on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Protocol

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, describe
from lprestore.core.iteration import Progress
from lprestore.files.picture_io import Picture, read_picture
from lprestore.files.reading import naming
from lprestore.jobs.compare.folder import Folder, Shelf
from lprestore.jobs.compare.trial import Case, run_trial
from lprestore.jobs.naming import reference_for
from lprestore.reports.comparison.records import Findings, Method, Origin, Trial
from lprestore.reports.metrics import Reference


class Degradation(Protocol):
    @property
    def entry(self) -> Mapping[str, str | float]:
        """How the report names it."""

    def case(self, pixels: Array, reference: Array | None) -> Case: ...


@dataclass(frozen=True)
class Plan:
    pictures: Sequence[Path]
    reference: Path | None
    """The true picture, or a folder of them, for pictures that are degraded already."""
    degradations: Sequence[Degradation]
    methods: Sequence[Method]
    sweep: bool
    max_pixels: int


def run_cases(plan: Plan, folder: Folder, progress: Progress) -> Iterator[Findings]:
    numbers = count(1)
    for index, path in enumerate(plan.pictures):
        try:
            planes = _read_planes(
                path, plan.reference and reference_for(path, plan.reference), plan.max_pixels
            )
        except Exception as error:
            for degradation in plan.degradations:
                yield _failed(Origin(path, None, degradation.entry), plan, describe(error))
            continue
        total = len(planes) * len(plan.degradations) * len(plan.methods)
        shares = ((index + done / total) / len(plan.pictures) for done in count(1))
        for plane, (picture, reference) in enumerate(planes, 1):
            for degradation in plan.degradations:
                origin = Origin(path, plane if len(planes) > 1 else None, degradation.entry)
                try:
                    case = degradation.case(picture.frames[0], reference)
                    shelf = folder.shelf(next(numbers), origin, picture)
                    yield _run_case(case, origin, plan, shelf, progress, shares)
                except Exception as error:
                    yield _failed(origin, plan, f"{origin}: {describe(error)}")


def _read_planes(path: Path, reference: Path | None, max_pixels: int) -> list[tuple[Picture, Array | None]]:
    """Each plane of a stack is a picture of its own."""
    picture = read_picture(path, max_pixels)
    planes = [picture] if len(picture.frames) == 1 else list(map(Picture.of, picture.frames))
    if reference is None:
        return [(plane, None) for plane in planes]
    truths = read_picture(reference, max_pixels).frames
    with naming(reference):
        if len(truths) != len(planes):
            raise InputError(f"it has {len(truths)} plane(s) but {path} has {len(planes)}; they must match")
        Reference(truths[0]).check_shape(picture.frames.shape[1:])
    return list(zip(planes, truths, strict=True))


def _run_case(
    case: Case, origin: Origin, plan: Plan, shelf: Shelf, progress: Progress, shares: Iterator[float]
) -> Findings:
    degraded = shelf.save("input", case.degraded)
    truth = None if case.truth is None else shelf.save("truth", case.truth)
    scores = {} if case.truth is None else Reference(case.truth).scores(case.degraded)
    trials = []
    for number, method in enumerate(plan.methods, 1):
        try:
            trial, image = run_trial(case, method, plan.sweep)
            trials.append(replace(trial, output=shelf.save(f"{number} {method.label}", image)))
        except Exception as error:  # even a fault of ours must not lose the other runs
            trials.append(Trial(method, error=describe(error)))
        progress(next(shares))
    return Findings(origin, trials, degraded, truth, scores, case.energy_model)


def _failed(origin: Origin, plan: Plan, message: str) -> Findings:
    return Findings(origin, [Trial(method, error=message) for method in plan.methods])
