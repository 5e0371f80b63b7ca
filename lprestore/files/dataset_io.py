"""Reading training data, test data and codebooks by their content."""

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.arrays import choose, holds_arrays, read_arrays
from lprestore.files.dataset import UNLABELLED, Dataset
from lprestore.files.feature_arrays import from_arrays
from lprestore.files.feature_table import read_feature_table, read_number_table
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.picture_folder import read_picture_folder
from lprestore.files.picture_io import holds_picture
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
    with reading(path):
        if holds_arrays(head) or path.suffix.lower() == ".mat":
            dataset = from_arrays(read_arrays(path), path, choice, label_column, training)
        else:
            dataset = read_feature_table(path, label_column, training)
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
            return read_number_table(path)
        found = {name: each for name, each in read_arrays(path).items() if each.dtype.kind in "iuf"}
        found = {name: each for name, each in found.items() if np.ndim(each) == 2}
        named = "codebook" if "codebook" in map(str.lower, found) else None
        return choose(found, choice or named, path, "matrix")
