"""Samples and labels among the named arrays of a .npz, .npy or .mat file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.arrays import choose
from lprestore.files.datasets.dataset import LABEL_NAMES, UNLABELLED, Dataset, label_text

_SAMPLE_NAMES = ("x", "fea", "fts", "features", "data", "samples", "images", "pictures", "")


def from_arrays(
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
