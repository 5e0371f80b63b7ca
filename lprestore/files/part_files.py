"""The hidden ".part" files in which outputs are written before they take their names."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NAME_LETTERS = 40
_NAME = re.compile(r"\.(.*)\.[0-9a-f]{12}\.part", re.DOTALL)
_own: set[Path] = set()


@contextmanager
def part_file(folder: Path, output_name: str) -> Iterator[Path]:
    """A new, empty file, which is gone afterwards."""
    path = folder / f".{output_name[:_NAME_LETTERS]}.{os.urandom(6).hex()}.part"
    _own.add(path)
    try:
        path.touch(exist_ok=False)
        yield path
    finally:
        path.unlink(missing_ok=True)
        _own.discard(path)


def remove_own_part_files() -> None:
    """For a process that must end while some of its threads are still writing."""
    for path in _own.copy():
        with suppress(OSError):
            path.unlink()


def remove_leftovers(outputs: Iterable[Path]) -> None:
    """Remove those that a killed run left on its way to these outputs."""
    wanted = {(path.parent, path.name[:_NAME_LETTERS]) for path in outputs}
    for folder in {folder for folder, _ in wanted}:
        for path in folder.glob(".*.part"):
            if (name := _NAME.fullmatch(path.name)) and (folder, name[1]) in wanted:
                with suppress(OSError):
                    path.unlink()
