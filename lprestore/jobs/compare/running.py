"""Every method on every case. A failure is recorded where it happens, and the rest goes on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Protocol

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, describe
from lprestore.core.iteration import Progress
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture_io import Picture, read_picture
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

    def cases(self, picture: Picture, truths: Array | None) -> list[Callable[[], Case]]:
        """One for each plane or volume, made only when it is its turn."""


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
    numbers, rounds = count(1), count()
    for path in plan.pictures:
        try:
            picture, truths = _read(
                path, plan.reference and reference_for(path, plan.reference), plan.max_pixels
            )
        except Exception as error:
            for degradation, _ in zip(plan.degradations, rounds, strict=False):
                yield _failed(Origin(path, None, degradation.entry), plan, describe(error))
            continue
        for degradation, number in zip(plan.degradations, rounds, strict=False):
            origin = Origin(path, None, degradation.entry)
            try:
                makers = degradation.cases(picture, truths)
            except Exception as error:
                yield _failed(origin, plan, f"{origin}: {describe(error)}")
                continue
            runs, total = len(makers) * len(plan.methods), len(plan.pictures) * len(plan.degradations)
            shares = ((number + done / runs) / total for done in count(1))
            for place, make in enumerate(makers, 1):
                is_volume = len(makers) < len(picture.frames)
                origin = replace(origin, plane=place if len(makers) > 1 else None, is_volume=is_volume)
                try:
                    case = make()
                    like = picture if len(makers) == 1 else _part_of(picture, case)
                    shelf = folder.shelf(next(numbers), origin, like, case.spacing)
                    yield _run_case(case, origin, plan, shelf, progress, shares)
                except Exception as error:
                    yield _failed(origin, plan, f"{origin}: {describe(error)}")


def _read(path: Path, reference: Path | None, max_pixels: int) -> tuple[Picture, Array | None]:
    picture = read_picture(path, max_pixels)
    if reference is None:
        return picture, None
    planes, truths = len(picture.frames), read_picture(reference, max_pixels).frames
    with naming(reference):
        if len(truths) != planes:
            raise InputError(f"it has {len(truths)} plane(s) but {path} has {planes}; they must match")
        Reference(truths[0]).check_shape(picture.frames.shape[1:])
    return picture, truths


def _part_of(picture: Picture, case: Case) -> Picture:
    """One plane or volume of a stack, as a picture of its own."""
    pixels = case.degraded if case.truth is None or case.truth.dtype != case.degraded.dtype else case.truth
    if pixels.ndim == 3:
        return Picture.of(pixels)
    return Picture(
        pixels, None, Metadata(axes="ZYX", stack=pixels.shape[:1], pixel_size=picture.metadata.pixel_size)
    )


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
