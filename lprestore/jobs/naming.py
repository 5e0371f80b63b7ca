"""Which pictures a command line means, and where each result goes."""

import os
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from lprestore.core.errors import InputError, SettingError, warn
from lprestore.files.pictures.formats import suffix_of
from lprestore.files.pictures.picture_io import can_write, check_picture_name, is_picture_name
from lprestore.files.reading import is_store, split_choice
from lprestore.reports.style import FORMATS

# What commonly lies beside pictures, and is passed over without a word.
_NO_PICTURES = re.compile(r"\.(txt|md|log|csv|tsv|json|xml|xmp|ya?ml|ini|db|html|pdf|py|sh|[tpj][fg]w|wld)|")


def is_batch(inputs: Sequence[Path], output: Path, has_axes: bool = False) -> bool:
    """Whether `output` is a folder of results. A folder whose axes are given may be one stack."""
    is_stack = has_axes and can_write(output)
    has_several = len(inputs) > 1 or (_is_folder(inputs[0]) and not is_stack)
    return has_several or _is_folder(output) or not output.suffix


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def pair_up(
    inputs: Sequence[Path], output: Path, besides: Collection[Path] = (), has_axes: bool = False
) -> dict[Path, Path]:
    """Each picture with its output. A folder stands for its pictures, less those `besides`."""
    if not is_batch(inputs, output, has_axes):
        check_picture_name(output)
        return {inputs[0]: output}
    if output.exists() and not _is_folder(output):
        raise InputError(f"{output}: is a file, but the results need a folder")
    unwanted = {os.path.realpath(path) for path in besides}
    found: dict[str, Path] = {}
    for path in inputs:
        for picture in _inputs_in(path, unwanted) if _is_folder(path) else [path]:
            found.setdefault(os.path.abspath(picture), picture)  # noqa: PTH100 - links keep their own names
    names = _distinct_names([Path(place) for place in found])
    return {picture: output / name for picture, name in zip(found.values(), names, strict=True)}


def reference_for(picture: Path, reference: Path) -> Path:
    """`reference`, or in a folder of references the one named as `picture`, in whatever format."""
    if not _is_folder(reference):
        return reference
    if (reference / picture.name).exists():
        return reference / picture.name
    candidates = filter(is_picture_name, _files_in(reference, ()))
    alike = [path for path in candidates if _stem(path) == _stem(picture)]
    if len(alike) != 1:
        raise InputError(
            f"{reference} holds {len(alike)} pictures named {_stem(picture)}, where one is needed"
        )
    return alike[0]


def _inputs_in(folder: Path, unwanted: Collection[str]) -> list[Path]:
    files = _files_in(folder, unwanted)
    pictures = list(filter(is_picture_name, files))
    if not pictures:
        raise InputError(f"{folder}: the folder holds no pictures; subfolders are not searched")
    others = (path for path in files if not is_picture_name(path))
    if unknown := [path for path in others if not _NO_PICTURES.fullmatch(suffix_of(path))]:
        warn(f"{len(unknown)} file(s) with no picture's suffix, such as {unknown[0]}, are left out")
    return pictures


def _files_in(folder: Path, unwanted: Collection[str]) -> list[Path]:
    visible = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    return [path for path in visible if not (_is_folder(path) or os.path.realpath(path) in unwanted)]


def _stem(path: Path) -> str:
    name = split_choice(path)[0].name
    return name[: len(name) - len(suffix_of(name))]


def _output_name(source: Path) -> str:
    """The input's own where that format can be written. Of "FILE:NAME", the name joins the stem."""
    path, choice = split_choice(source)
    stem = _stem(path)
    suffix = path.name[len(stem) :]
    name = f"{stem}_{re.sub(r'[^-.a-zA-Z0-9]+', '_', choice)}{suffix}" if choice else path.name
    return name if can_write(name) else f"{name}.tif"


def _distinct_names(paths: list[Path]) -> list[str]:
    """Namesakes are told apart by their folders, so a name does not depend on the order of the inputs.

    Letter case tells nothing apart, since on many disks it does not.
    """
    names = list(map(_output_name, paths))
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


def figure_format(path: Path) -> str:
    """The format that a figure of this name is drawn in."""
    if (file_format := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise SettingError(f"{path}: a figure's name must end in one of .{', .'.join(FORMATS)}")
    return file_format
