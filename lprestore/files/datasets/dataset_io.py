"""Reading training data, test data and codebooks: from named arrays, a folder of pictures, or a table."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from lprestore.core.arrays import Array, Float32
from lprestore.core.errors import InputError, SettingError, warn, warnings_about
from lprestore.core.intensity import scale_of
from lprestore.files.arrays import choose, holds_arrays, read_arrays
from lprestore.files.datasets.dataset import LABEL_NAMES, UNLABELLED, Dataset, label_text
from lprestore.files.datasets.feature_table import read_feature_table
from lprestore.files.datasets.sample_table import read_sample_table
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.pictures.picture_io import holds_picture, is_picture_name, read_picture
from lprestore.files.reading import FileName, first_bytes, reading, split_choice
from lprestore.settings.classify import ClassifySettings

_SAMPLE_NAMES = ("x", "fea", "fts", "features", "data", "samples", "images", "pictures", "")
Size = tuple[int, int]

# Larger pictures are reduced unless a size is given: they cost time and add nothing to recognition.
_MOST_PIXELS = 128 * 128
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")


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


def read_picture_folder(source: Path, size: str, training: Dataset | None, max_pixels: int) -> Dataset:
    """`source` may also be a single test picture. `size` is "auto" or "HxW"."""
    paths, labels = _list_pictures(source, training is None) if source.is_dir() else ([source], [UNLABELLED])
    if training is None and len(set(labels) - {UNLABELLED}) < 2:
        raise InputError(f"{source}: training needs a subfolder of pictures for each of at least two classes")
    if not paths:
        raise InputError(f"{source}: the folder holds no pictures")
    if training is not None and training.samples.ndim == 2:
        raise InputError(f"{source}: holds pictures, but the training data is a table; give both in one form")
    wanted = None if size == "auto" else (int(size.split("x")[0]), int(size.split("x")[1]))
    if training is not None:
        wanted = training.samples.shape[1], training.samples.shape[2]
    read: dict[Path, tuple[Size, Float32]] = {}
    failures: list[str] = []
    for path in paths:
        try:
            read[path] = _read(path, wanted, max_pixels)
        except InputError as error:
            # A training picture bears on every label, and a test picture only on its own.
            if training is None or len(failures) == len(paths) - 1:
                raise
            failures.append(str(error))
    labels = [label for path, label in zip(paths, labels, strict=True) if path in read]
    paths, (sizes, pictures) = list(read), zip(*read.values(), strict=True)
    commonest = Counter(sizes).most_common(1)[0][0]
    wanted = wanted or _reduced(commonest)
    odd = [path for path, own in zip(paths, sizes, strict=True) if _reduced(own) != wanted]
    if size == "auto" and odd:
        warn(
            f"{len(odd)} picture(s) of another size, such as {odd[0]}, "
            f"are resized to {wanted[0]} x {wanted[1]}"
        )
    in_colour = training.samples.ndim == 4 if training else all(each.shape[2] == 3 for each in pictures)
    samples = np.empty((len(paths), *wanted, 3 if in_colour else 1), np.float32)
    for sample, picture in zip(samples, pictures, strict=True):
        sample[:] = _resized(picture if in_colour else picture.mean(axis=2, keepdims=True), wanted)
    names = [path.relative_to(source).as_posix() if source.is_dir() else path.name for path in paths]
    return Dataset(samples if in_colour else samples[..., 0], labels, names, failures=failures)


def _list_pictures(folder: Path, for_training: bool) -> tuple[list[Path], list[str]]:
    paths, labels, strays = [], [], []
    for entry in _visible(folder, "*"):
        files = [path for path in _visible(entry, "**/*") if path.is_file()] if entry.is_dir() else [entry]
        usable = [path for path in files if is_picture_name(path) and (entry.is_dir() or not for_training)]
        if entry.is_dir() and not usable:
            warn(f"{entry}: holds no pictures, so this class is left out")
        paths += usable
        labels += [label_text(entry.name) if entry.is_dir() else UNLABELLED] * len(usable)
        strays += sorted({*files} - {*usable})
    if strays and paths:
        warn(f"{len(strays)} file(s), such as {strays[0]}, are no pictures of a class and are passed over")
    return paths, labels


def _visible(folder: Path, pattern: str) -> list[Path]:
    return sorted(
        path
        for path in folder.glob(pattern)
        if not any(
            part.startswith(".") or part.lower() in _CLUTTER for part in path.relative_to(folder).parts
        )
    )


def _read(path: Path, wanted: Size | None, max_pixels: int) -> tuple[Size, Float32]:
    """The file's own size, and the picture in 0..1, already small so that a folder of photographs fits."""
    frames = read_picture(path, max_pixels).frames
    if len(frames) > 1:
        raise InputError(f"{path}: is a stack of {len(frames)} planes; save each sample as a file of its own")
    if not np.isfinite(frames).all():
        raise InputError(f"{path}: holds NaN or infinity; fill in those pixels")
    size = frames.shape[1], frames.shape[2]
    return size, _resized((frames[0] / scale_of(frames[0])).astype(np.float32), wanted or _reduced(size))


def _reduced(size: Size) -> Size:
    factor = min(math.sqrt(_MOST_PIXELS / math.prod(size)), 1.0)
    return max(round(size[0] * factor), 1), max(round(size[1] * factor), 1)


def _resized(picture: Float32, size: Size) -> Float32:
    if picture.shape[:2] == size:
        return picture
    planes = (Image.fromarray(plane.copy()) for plane in np.moveaxis(picture, -1, 0))
    return np.dstack([np.asarray(plane.resize(size[::-1], Image.Resampling.BILINEAR)) for plane in planes])
