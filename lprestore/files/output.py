"""Files appear whole or not at all, and never in place of something that is still needed."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lprestore.core.errors import InputError, SettingError
from lprestore.files.reading import FileName, split_choice

_NAME_LETTERS = 40
_TEMPORARY = re.compile(r"\.(.*)\.[0-9a-f]{12}\.part", re.DOTALL)


def check_writable(path: FileName, overwrite: bool) -> None:
    """Find out before the work whether `path` can be written. Missing folders are made with the file."""
    target = Path(path)
    with _writing(target):
        if _is_stream(target):
            return
        if target.is_dir():
            raise InputError(f"{target}: is a folder; give the output a file name")
        if target.exists() and not overwrite:
            raise InputError(f"{target}: exists already; add --overwrite to replace it")
        # Permissions do not tell of a read-only disk; only a trial does.
        with tempfile.TemporaryFile(dir=nearest_folder(target)):
            pass


def check_outputs(outputs: Sequence[Path | None], inputs: Iterable[FileName | None], overwrite: bool) -> None:
    """Both checks, before the work. An input may be "FILE:NAME", and None is skipped."""
    check_distinct(outputs, [split_choice(each)[0] for each in inputs if each is not None])
    for path in filter(None, outputs):
        check_writable(path, overwrite)


def check_distinct(outputs: Iterable[FileName | None], inputs: Iterable[FileName | None] = ()) -> None:
    """No output may land on an input or on another output, under whatever name. None is skipped."""
    taken = {_identity(Path(path)): f"the input {path}" for path in inputs if path is not None}
    for path in outputs:
        if path is None or _is_stream(Path(path)):
            continue
        identity = _identity(Path(path))
        if identity in taken:
            raise SettingError(f"{path}: would replace {taken[identity]}; choose another name")
        taken[identity] = f"the output {path}"


@contextmanager
def atomic_path(path: FileName) -> Iterator[Path]:
    """A temporary file that becomes `path` if the block succeeds. It ends in ".part": state the format."""
    with _writing(path):
        stream = _is_stream(Path(path))
        target = Path(path).resolve()
        folder = Path(tempfile.gettempdir()) if stream else target.parent
        folder.mkdir(parents=True, exist_ok=True)
        temporary = folder / f".{target.name[:_NAME_LETTERS]}.{os.urandom(6).hex()}.part"
        try:
            temporary.touch(exist_ok=False)
            yield temporary
            if stream:
                with temporary.open("rb") as source, Path(path).open("ab") as sink:
                    shutil.copyfileobj(source, sink)
            else:
                _put_in_place(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)


def write_text(path: FileName, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", "backslashreplace"))


def remove_leftovers(outputs: Iterable[Path]) -> None:
    """Remove the temporary files that a killed run left on its way to these outputs."""
    wanted = {(path.parent, path.name[:_NAME_LETTERS]) for path in outputs}
    for folder in {folder for folder, _ in wanted}:
        for path in folder.glob(".*.part"):
            if (temporary := _TEMPORARY.fullmatch(path.name)) and (folder, temporary[1]) in wanted:
                path.unlink(missing_ok=True)


def nearest_folder(path: Path) -> Path:
    """The closest ancestor of `path` that exists."""
    return next(folder for folder in path.resolve().parents if folder.exists())


def _put_in_place(temporary: Path, target: Path) -> None:
    with temporary.open("r+b") as file:
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, temporary)
    temporary.replace(target)


def _is_stream(path: Path) -> bool:
    """Such as /dev/stdout, which must be written to and never replaced."""
    return path.is_char_device() or path.is_fifo() or str(path) in ("/dev/stdout", "/dev/stderr")


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


@contextmanager
def _writing(path: FileName) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror or error}; make room or choose another place"
        ) from error
