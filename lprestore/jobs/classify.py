"""Classifying one data set by another, from files to files."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.api.classifier import load_codebook
from lprestore.classification.model import Model
from lprestore.core.arrays import Array
from lprestore.core.clock import solving_clock
from lprestore.core.errors import InputError, SettingError, warn, warnings_about
from lprestore.core.intensity import scale_of, to_type
from lprestore.core.iteration import Progress
from lprestore.files.datasets.dataset import UNLABELLED, Dataset
from lprestore.files.datasets.dataset_io import read_dataset
from lprestore.files.output import check_writable, write_text
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.picture_io import write_picture
from lprestore.files.reading import naming, split_choice
from lprestore.reports.document import csv_text
from lprestore.reports.metrics import Confusion
from lprestore.settings.classify import ClassifySettings


@dataclass(frozen=True)
class ClassifyCommand:
    train: str
    test: str
    output: Path
    cleaned: Path | None
    """A folder for the cleaned pictures and their error maps."""
    settings: ClassifySettings
    overwrite: bool
    max_pixels: int


def classify_files(job: ClassifyCommand, progress: Progress) -> tuple[dict[str, Any], Confusion | None]:
    """Returns the report's entry and, if any test sample has a label, the confusion matrix."""
    settings = job.settings
    training = read_dataset(job.train, settings, None, job.max_pixels)
    test = read_dataset(job.test, settings, training, job.max_pixels)
    _warn_of_near_namesakes(training.labels)
    picture_paths = _picture_paths(job, test)
    codebook = load_codebook(settings["codebook"])
    if codebook is None and settings["method"] == "riasr":
        codebook = training.codebook
    train_file, test_file = split_choice(job.train)[0], split_choice(job.test)[0]
    started = solving_clock()
    with naming(train_file), warnings_about(train_file):
        labels = np.array(training.labels)
        model = Model(training.samples, labels, settings, codebook, training.names, training.headers)
    with naming(test_file), warnings_about(test_file):
        cleaned = bool(picture_paths)
        result = model.classify(test.samples, cleaned=cleaned, names=test.names, progress=progress)
    seconds = solving_clock() - started
    confusion = _confusion(training, test, result.labels.tolist())
    columns = {
        "sample": test.names,
        "label": result.labels.tolist(),
        "residual": result.residuals.min(axis=1).round(6).tolist(),
        "margin": result.margins.round(6).tolist(),
    } | ({"truth": test.labels} if confusion else {})
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    write_text(job.output, csv_text(list(columns), rows))
    if result.cleaned is not None:
        _write_pictures(test.samples, result.cleaned, picture_paths)
    entry: dict[str, Any] = {
        "input": job.test,
        "train": job.train,
        "output": job.output,
        "solver": settings["solver"],
        **{"lambda" if name == "lam" else name: value for name, value in model.chosen.items()},
        "classes": len(model.classes),
        "training_samples": len(training.samples),
        "samples": len(test.samples),
        "energy": float(result.energies.mean()),
        "seconds": seconds,
        "unread": test.failures or None,
        "columns": {"train": training.roles, "test": test.roles} if training.roles or test.roles else None,
    }
    if confusion:
        entry["accuracy"] = confusion.correct / confusion.total
        entry["confusion"] = {"classes": confusion.classes, "counts": confusion.counts}
    return entry, confusion


def _warn_of_near_namesakes(labels: list[str]) -> None:
    spellings: dict[str, str] = {}
    for label in sorted(set(labels)):
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if (other := spellings.setdefault(plain, label)) != label:
            warn(f"{other!r} and {label!r} count as two classes; if they are one, spell them alike")
            return


def _confusion(training: Dataset, test: Dataset, predicted: list[str]) -> Confusion | None:
    if unknown := sorted({*test.labels} - {*training.labels, UNLABELLED}):
        warn(f"{len(unknown)} test class(es), such as {unknown[0]!r}, are not in training and count as wrong")
    pairs = [pair for pair in zip(test.labels, predicted, strict=True) if pair[0] != UNLABELLED]
    return Confusion.of(pairs) if pairs else None


def _picture_paths(job: ClassifyCommand, test: Dataset) -> list[tuple[Path, Path]]:
    """For each sample, where its cleaned picture and its error map go."""
    if job.cleaned is None:
        return []
    if job.settings["method"] != "robust-src" or job.settings["features"] != "pixels":
        raise SettingError(
            "--cleaned needs --method robust-src on pixels, which tells errors from the picture"
        )
    if test.samples.ndim == 2 or test.samples.shape[3:] not in ((), (1,), (3,)):
        raise InputError(f"{job.test}: --cleaned needs pictures, not rows of features")
    # A name keeps its suffix, so that a.png and a.jpg stay apart.
    stems = [re.sub(r"^row ", "", name) for name in test.names]
    paths = [(job.cleaned / f"{stem}.cleaned.png", job.cleaned / f"{stem}.errors.png") for stem in stems]
    for pair in paths:
        for path in pair:
            check_writable(path, job.overwrite)
    return paths


def _write_pictures(samples: Array, cleaned: Array, paths: list[tuple[Path, Path]]) -> None:
    scale = scale_of(samples)
    for sample, clean, pair in zip(samples, cleaned, paths, strict=True):
        for values, path in zip((clean, np.abs(sample - clean)), pair, strict=True):
            write_picture(path, Picture.of(to_type(values * (255 / scale), np.dtype(np.uint8))[0]))
