"""Every method on every case, into a folder of results. A failure is recorded, and the rest goes on."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Protocol

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, describe
from lprestore.core.intensity import finite_range, scale_of, to_type
from lprestore.core.iteration import Progress
from lprestore.files.output import check_distinct, check_writable, write_bytes, write_text
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.picture_io import read_picture, write_picture
from lprestore.files.reading import naming
from lprestore.jobs.compare.trial import Case, run_trial
from lprestore.jobs.naming import reference_for
from lprestore.reports.comparison.page import page_html
from lprestore.reports.comparison.records import Comparison, Findings, Method, Origin, Saved, Trial
from lprestore.reports.metrics import Reference
from lprestore.reports.volume_views import projections

_JSON, _CSV, _PAGE = ("report.json", "report.csv", "index.html")
_NAME_LETTERS = 40


class Degradation(Protocol):
    @property
    def entry(self) -> Mapping[str, str | float]:
        """How the report names it."""

    def cases(self, picture: Picture, truths: Array | None) -> list[Callable[[], Case]]:
        """One for each plane or volume, made only when it is its turn."""


@dataclass(frozen=True)
class Experiment:
    pictures: Sequence[Path]
    reference: Path | None
    """The true picture, or a folder of them, for pictures that are degraded already."""
    degradations: Sequence[Degradation]
    methods: Sequence[Method]
    sweep: bool
    max_pixels: int


@dataclass(frozen=True)
class ResultsFolder:
    path: Path
    overwrite: bool
    inputs: Sequence[Path]

    def check(self) -> None:
        for name in _JSON, _CSV, _PAGE:
            self.claim(self.path / name)

    def claim(self, path: Path) -> Path:
        check_distinct([path], self.inputs)
        check_writable(path, self.overwrite)
        return path

    def case_folder(
        self, number: int, origin: Origin, picture: Picture, spacing: Sequence[float] | None
    ) -> "CaseFolder":
        key, value = next(iter(origin.degradation.items()))
        degradation = Path(value).name.removesuffix(".txt") if isinstance(value, str) else f"{key} {value}"
        name = f"{number:02d}-{_slug(origin.picture.stem)}-{_slug(degradation)}"
        # A volume is mostly dark, and seldom fills its type.
        white = finite_range(picture.frames)[1] if origin.is_volume else 0.0
        return CaseFolder(self, self.path / name, picture, white or scale_of(picture.frames), spacing)

    def write_figures(self, comparison: Comparison) -> None:
        write_text(self.path / _JSON, comparison.json())
        write_text(self.path / _CSV, comparison.csv())

    def write_page(self, comparison: Comparison) -> None:
        from lprestore.reports.comparison.charts import chart_svg

        charts = {}
        for index, case in enumerate(comparison.cases):
            if case.degraded and (svg := chart_svg(case)):
                charts[index] = self.claim(case.degraded.path.with_name("chart.svg"))
                write_bytes(charts[index], svg)
        write_text(self.path / _PAGE, page_html(comparison, self.path, charts))


@dataclass(frozen=True)
class CaseFolder:
    """Where one case's pictures go. They keep the type, alpha and metadata of `like`."""

    folder: ResultsFolder
    path: Path
    like: Picture
    white: float
    spacing: Sequence[float] | None

    def save(self, name: str, pixels: Array) -> Saved:
        stem, is_volume = _slug(name), pixels.ndim == 4
        is_png = pixels.dtype in (np.uint8, np.uint16) and not is_volume
        path = self.path / f"{stem}.{'png' if is_png else 'tif'}"
        frames, same_type = pixels if is_volume else pixels[None], pixels.dtype == self.like.frames.dtype
        picture = self.like.with_frames(frames) if same_type else Picture(frames)
        write_picture(self.folder.claim(path), picture)
        if is_png and pixels.dtype == np.uint8:
            return Saved(path, path)
        # A browser shows no TIFF, and 12 bits in 16 as black. A case's previews share one white.
        shown = projections(pixels, self.spacing) if is_volume else pixels
        shares = np.nan_to_num(shown / (self.white if same_type else scale_of(pixels)), posinf=1, neginf=0)
        shares = np.sqrt(np.maximum(shares, 0)) if is_volume else shares
        preview = self.path / f"{stem}.preview.png"
        write_picture(self.folder.claim(preview), Picture.of(to_type(255 * shares, np.uint8)[0]))
        return Saved(path, preview)


def run_cases(experiment: Experiment, folder: ResultsFolder, progress: Progress) -> Iterator[Findings]:
    numbers, rounds = count(1), count()
    for path in experiment.pictures:
        try:
            reference = experiment.reference and reference_for(path, experiment.reference)
            picture, truths = _read(path, reference, experiment.max_pixels)
        except Exception as error:
            for degradation, _ in zip(experiment.degradations, rounds, strict=False):
                yield _failed(Origin(path, None, degradation.entry), experiment, describe(error))
            continue
        for degradation, number in zip(experiment.degradations, rounds, strict=False):
            origin = Origin(path, None, degradation.entry)
            try:
                makers = degradation.cases(picture, truths)
            except Exception as error:
                yield _failed(origin, experiment, f"{origin}: {describe(error)}")
                continue
            runs = len(makers) * len(experiment.methods)
            total = len(experiment.pictures) * len(experiment.degradations)
            shares = ((number + done / runs) / total for done in count(1))
            for place, make in enumerate(makers, 1):
                is_volume = len(makers) < len(picture.frames)
                origin = replace(origin, plane=place if len(makers) > 1 else None, is_volume=is_volume)
                try:
                    case = make()
                    like = picture if len(makers) == 1 else _part_of(picture, case)
                    case_folder = folder.case_folder(next(numbers), origin, like, case.spacing)
                    yield _run_case(case, origin, experiment, case_folder, progress, shares)
                except Exception as error:
                    yield _failed(origin, experiment, f"{origin}: {describe(error)}")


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
    metadata = Metadata(axes="ZYX", stack=pixels.shape[:1], pixel_size=picture.metadata.pixel_size)
    return Picture(pixels, None, metadata)


def _run_case(
    case: Case,
    origin: Origin,
    experiment: Experiment,
    case_folder: CaseFolder,
    progress: Progress,
    shares: Iterator[float],
) -> Findings:
    degraded = case_folder.save("input", case.degraded)
    truth = None if case.truth is None else case_folder.save("truth", case.truth)
    scores = {} if case.truth is None else Reference(case.truth).scores(case.degraded)
    trials = []
    for number, method in enumerate(experiment.methods, 1):
        try:
            trial, image = run_trial(case, method, experiment.sweep)
            trials.append(replace(trial, output=case_folder.save(f"{number} {method.label}", image)))
        except Exception as error:  # even a fault of ours must not lose the other runs
            trials.append(Trial(method, error=describe(error)))
        progress(next(shares))
    return Findings(origin, trials, degraded, truth, scores, case.energy_model)


def _failed(origin: Origin, experiment: Experiment, message: str) -> Findings:
    return Findings(origin, [Trial(method, error=message) for method in experiment.methods])


def _slug(text: str) -> str:
    """Safe as a file name on any system. A number before it keeps it distinct."""
    return "-".join(re.findall(r"[^\W_]+(?:\.\d+)?", text.lower()))[:_NAME_LETTERS] or "x"
