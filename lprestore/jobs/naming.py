"""Which pictures a command line means, and where each result goes."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from lprestore.core.errors import InputError
from lprestore.files.picture_io import WRITABLE, check_picture_name, is_picture_name


def is_batch(inputs: Sequence[Path], output: Path) -> bool:
    """Is `output` a folder of results?"""
    return len(inputs) > 1 or inputs[0].is_dir() or output.is_dir() or not output.suffix


def pair_up(inputs: Sequence[Path], output: Path, besides: Collection[Path] = ()) -> dict[Path, Path]:
    """Each picture with its output. A folder stands for its pictures, less those `besides`."""
    if not is_batch(inputs, output):
        check_picture_name(output)
        return {inputs[0]: output}
    if output.exists() and not output.is_dir():
        raise InputError(f"{output}: is a file, but the results need a folder")
    unwanted = {os.path.realpath(path) for path in besides}
    found: dict[str, Path] = {}
    for path in inputs:
        for picture in _pictures_in(path, unwanted) if path.is_dir() else [path]:
            found.setdefault(os.path.abspath(picture), picture)  # noqa: PTH100 - links keep their own names
    names = _distinct_names([Path(place) for place in found])
    return {picture: output / name for picture, name in zip(found.values(), names, strict=True)}


def reference_for(picture: Path, reference: Path) -> Path:
    """`reference`, or in a folder of references the one named as `picture`, in whatever format."""
    if not reference.is_dir():
        return reference
    if (reference / picture.name).exists():
        return reference / picture.name
    alike = [path for path in _pictures_in(reference, ()) if path.stem == picture.stem]
    if len(alike) != 1:
        raise InputError(f"{reference} holds {len(alike)} pictures named {picture.stem}, where one is needed")
    return alike[0]


def _pictures_in(folder: Path, unwanted: Collection[str]) -> list[Path]:
    pictures = [
        path
        for path in sorted(folder.iterdir())
        if is_picture_name(path)
        and not (path.name.startswith(".") or path.is_dir() or os.path.realpath(path) in unwanted)
    ]
    if not pictures:
        raise InputError(f"{folder}: the folder holds no pictures; subfolders are not searched")
    return pictures


def _distinct_names(paths: list[Path]) -> list[str]:
    """Namesakes are told apart by their folders, so a name does not depend on the order of the inputs.

    Letter case tells nothing apart, since on many disks it does not.
    """
    names = [path.name if path.suffix.lower() in WRITABLE else f"{path.name}.tif" for path in paths]
    folders = [list(path.parts[1:-1]) for path in paths]
    while True:
        counts = Counter(name.casefold() for name in names)
        shared = [index for index, name in enumerate(names) if counts[name.casefold()] > 1]
        if not shared:
            return names
        numbered = not any(folders[index] for index in shared)
        for number, index in enumerate(sorted(shared, key=paths.__getitem__), 1):
            if numbered or folders[index]:
                names[index] = f"{number if numbered else folders[index].pop()}_{names[index]}"
