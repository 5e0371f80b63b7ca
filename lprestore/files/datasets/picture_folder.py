"""A folder of pictures with a subfolder for each class, brought to one size."""

import math
from collections import Counter
from pathlib import Path

import numpy as np
from PIL import Image

from lprestore.core.arrays import Float32
from lprestore.core.errors import InputError, warn
from lprestore.core.intensity import scale_of
from lprestore.files.datasets.dataset import UNLABELLED, Dataset, label_text
from lprestore.files.pictures.picture_io import is_picture_name, read_picture

Size = tuple[int, int]

# Larger pictures are reduced unless a size is given: they cost time and add nothing to recognition.
_MOST_PIXELS = 128 * 128
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")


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
