"""Reading training data, test data and codebooks: from named arrays here, or else from tables or pictures."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, SettingError, warnings_about
from lprestore.files.arrays import choose, holds_arrays, read_arrays
from lprestore.files.datasets.dataset import LABEL_NAMES, UNLABELLED, Dataset, label_text
from lprestore.files.datasets.feature_table import read_feature_table
from lprestore.files.datasets.picture_folder import read_picture_folder
from lprestore.files.datasets.sample_table import read_sample_table
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.pictures.picture_io import holds_picture
from lprestore.files.reading import FileName, first_bytes, reading, split_choice
from lprestore.settings.classify import ClassifySettings

_SAMPLE_NAMES = ("x", "fea", "fts", "features", "data", "samples", "images", "pictures", "")


def read_dataset(
    source: FileName,
    settings: ClassifySettings,
    training: Dataset | None = None,
    max_pixels: int = MAX_PIXELS,
) -> Dataset:
    """Training data or, given the `training` set that it must match, test data."""
    path, choice = split_choice(source)
    label_column = None if settings["label_column"] == "auto" else settings["label_column"]
    with reading(path):
        head = b"" if path.is_dir() else first_bytes(path)
    if path.is_dir() or (holds_picture(head) and not holds_arrays(head)):
        return read_picture_folder(path, settings["size"], training, max_pixels)
    with reading(path), warnings_about(path):
        if holds_arrays(head) or path.suffix.lower() == ".mat":
            if training is None and settings["ignore_columns"] not in ("auto", "none"):
                raise SettingError("--ignore-columns is for tables of text; save the array without them")
            dataset = _from_arrays(read_arrays(path), path, choice, label_column, training)
        else:
            dataset = read_feature_table(path, label_column, settings["ignore_columns"], training)
        if training is None and UNLABELLED in dataset.labels:
            raise InputError(
                f"{dataset.names[dataset.labels.index(UNLABELLED)]} has no label, which training needs; "
                "add labels, or name them with --label-column"
            )
        return dataset


def read_codebook(source: FileName) -> Array:
    """The centroids in "FILE" or "FILE:NAME", one a row."""
    path, choice = split_choice(source)
    with reading(path):
        if not holds_arrays(first_bytes(path)):
            table = read_sample_table(path)
            return table.numbers(list(table.places))
        found = {name: each for name, each in read_arrays(path).items() if each.dtype.kind in "iuf"}
        found = {name: each for name, each in found.items() if np.ndim(each) == 2}
        named = "codebook" if "codebook" in map(str.lower, found) else None
        return choose(found, choice or named, path, "matrix")


def _from_arrays(
    arrays: Mapping[str, Array],
    path: Path,
    choice: str | None,
    label_name: str | None,
    training: Dataset | None,
) -> Dataset:
    """One file may serve twice, with names such as X_train and X_test."""
    role = "train" if training is None else "test"
    role = next((each for each in ("train", "test") if each in (choice or "").lower()), role)
    tables = {name: each for name, each in arrays.items() if each.dtype.kind in "biuf" and each.ndim >= 2}
    vectors = {name: each.ravel() for name, each in arrays.items() if each.size in each.shape}
    choice = choice or _usual(tables, _SAMPLE_NAMES, role)
    wide = {name: each for name, each in tables.items() if name not in vectors and name.lower() != "codebook"}
    samples = chosen = choose(tables if choice else wide or tables, choice, path, "table")
    vectors = {name: each for name, each in vectors.items() if arrays[name] is not samples}
    labels = _labels(vectors, label_name, role, samples.shape, needed=training is None)
    if samples.ndim > 4 or 0 in samples.shape:
        raise InputError(f"the samples must be (samples, features) or pictures, not of shape {samples.shape}")
    if _samples_come_last(samples, labels, training):
        samples = np.moveaxis(samples, -1, 0)
    if labels is not None and len(labels) != len(samples):
        raise InputError(f"there are {len(labels):,} labels for {len(samples):,} samples")
    roles = {
        "label": [name for name, each in vectors.items() if each is labels],
        "features": [name for name, each in arrays.items() if each is chosen and name],
    }
    return Dataset(
        samples,
        [UNLABELLED] * len(samples) if labels is None else [label_text(each) for each in labels.tolist()],
        [f"row {number}" for number in range(1, len(samples) + 1)],
        next((each for name, each in tables.items() if name.lower() == "codebook"), None),
        {role: names for role, names in roles.items() if names},
    )


def _usual(arrays: Mapping[str, Array], words: Sequence[str], role: str) -> str | None:
    """The array with the first of these names, with or without the role before or after it."""
    plain = {re.sub(r"[\W_]", "", name.lower()): name for name in arrays}
    spellings = [each for word in words for each in (word + role, role + word)] + list(words)
    return next((plain[each] for each in spellings if each in plain), None)


def _labels(
    vectors: Mapping[str, Array], name: str | None, role: str, shape: tuple[int, ...], needed: bool
) -> Array | None:
    if name is not None:
        found = _usual(vectors, [re.sub(r"[\W_]", "", name.lower())], role)
        if found is None and needed:
            raise InputError(
                f"no array of labels is called {name!r}; there are {', '.join(vectors) or 'none'}"
            )
        return None if found is None else vectors[found]
    if found := _usual(vectors, LABEL_NAMES, role):
        return vectors[found]
    fitting = [name for name, each in vectors.items() if len(each) in (shape[0], shape[-1])]
    if needed and len(fitting) > 1:
        raise InputError(f"the labels may be {' or '.join(fitting)}; choose with --label-column")
    # Only a training set must have labels, so only there is an array of any other name taken for them.
    return vectors[fitting[0]] if needed and fitting else None


def _samples_come_last(samples: Array, labels: Array | None, training: Dataset | None) -> bool:
    """As MATLAB's users often keep them."""
    if labels is not None:
        return len(samples) != len(labels) == samples.shape[-1]
    size = None if training is None else training.samples[0].size
    return bool(samples[0].size != size == samples[..., 0].size)
