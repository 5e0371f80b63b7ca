"""Reading training data, test data and codebooks by their content."""

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, SettingError, warnings_about
from lprestore.files.arrays import choose, holds_arrays, read_arrays
from lprestore.files.datasets.dataset import UNLABELLED, Dataset
from lprestore.files.datasets.feature_arrays import from_arrays
from lprestore.files.datasets.feature_table import read_feature_table
from lprestore.files.datasets.picture_folder import read_picture_folder
from lprestore.files.datasets.sample_table import read_sample_table
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.pictures.picture_io import holds_picture
from lprestore.files.reading import FileName, first_bytes, reading, split_choice
from lprestore.settings.classify import ClassifySettings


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
            dataset = from_arrays(read_arrays(path), path, choice, label_column, training)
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
