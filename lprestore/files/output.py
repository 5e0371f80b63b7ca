"""Writing files so that they appear whole or not at all, and replace nothing that is still needed.

Each is written as a hidden ".part" file beside its place, and then renamed.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from lprestore.core.errors import InputError, SettingError
from lprestore.files.reading import FileName, is_store, split_choice

# The outputs that were found free and may replace nothing. Another run can take such a name during the work.
_must_be_new: set[Path] = set()
_NAME_LETTERS = 40
_NAME = re.compile(r"\.(.*)\.[0-9a-f]{12}\.part", re.DOTALL)
_own: set[Path] = set()


def check_writable(path: FileName, overwrite: bool) -> None:
    """Find out before the work whether `path` can be written. Missing folders are made with the file.

    Without `overwrite`, writing `path` fails if a file has appeared there since.
    """
    with _writing(path):
        if is_stream(Path(path)):
            return
        target = _real(path)
        if target.is_dir() and not (is_store(target) and target.suffix.lower() == ".zarr"):
            raise InputError(f"{path}: is a folder; give the output a file name")
        if target.exists() and not overwrite:
            raise InputError(f"{path}: exists already; add --overwrite to replace it")
        folder = nearest_folder(target)
        # Permissions do not tell of a read-only disk; only a trial does.
        with tempfile.TemporaryFile(dir=folder):
            pass
        for name in target.relative_to(folder).parts:
            with suppress(FileNotFoundError):
                (folder / name).stat()  # fails otherwise for a name that this disk cannot hold
    if overwrite:
        _must_be_new.discard(target)
    else:
        _must_be_new.add(target)


def check_outputs(outputs: Sequence[Path | None], inputs: Iterable[FileName | None], overwrite: bool) -> None:
    """Check before the work that the outputs are distinct and writable. An entry of None is skipped."""
    check_distinct(outputs, inputs)
    for path in filter(None, outputs):
        check_writable(path, overwrite)


def check_distinct(outputs: Iterable[FileName | None], inputs: Iterable[FileName | None] = ()) -> None:
    """No output may land on an input or on another output, under whatever name.

    An input may be "FILE:NAME", and None is skipped.
    """
    given = [path for path in inputs if path is not None]
    taken = {_identity(split_choice(path)[0]): f"the input {path}" for path in given}
    stores = {_real(file) for path in given if is_store(file := split_choice(path)[0])}
    files = [Path(path) for path in outputs if path is not None and not is_stream(Path(path))]
    folders = {folder: path for path in files for folder in _real(path).parents}
    for path in files:
        identity = _identity(path)
        if identity in taken:
            raise SettingError(f"{path}: would replace {taken[identity]}; choose another name")
        if store := next((each for each in stores if each in _real(path).parents), None):
            raise SettingError(f"{path}: lies inside the input {store}; choose another place")
        if inside := folders.get(_real(path)):
            raise SettingError(f"{path}: is needed as a folder for {inside}; choose another name")
        taken[identity] = f"the output {path}"


@contextmanager
def atomic_path(path: FileName) -> Iterator[Path]:
    """A temporary file that becomes `path` if the block succeeds. It ends in ".part": state the format."""
    with _writing(path):
        stream = is_stream(Path(path))
        target = _real(path)
        folder = Path(tempfile.gettempdir()) if stream else target.parent
        folder.mkdir(parents=True, exist_ok=True)
        with _part_file(folder, target.name) as temporary:
            temporary.touch(exist_ok=False)
            yield temporary
            if stream:
                with temporary.open("rb") as source, Path(path).open("ab") as sink:
                    shutil.copyfileobj(source, sink)
            elif not _put_in_place(temporary, target):
                raise InputError(
                    f"{path}: another run has written it meanwhile; choose another name, or add --overwrite"
                )


@contextmanager
def atomic_folder(path: FileName) -> Iterator[Path]:
    """A temporary folder that becomes the store `path` if the block succeeds."""
    with _writing(path):
        target = _real(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        beside = target.parent, target.name
        with _part_file(*beside) as temporary, _part_file(*beside) as old:
            temporary.mkdir()
            yield temporary
            if target not in _must_be_new and (is_store(target) or target.is_file()):
                target.rename(old)
            _must_be_new.discard(target)
            temporary.rename(target)


def write_bytes(path: FileName, data: bytes) -> None:
    with atomic_path(path) as temporary:
        temporary.write_bytes(data)


def write_text(path: FileName, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def nearest_folder(path: Path) -> Path:
    """The closest ancestor of `path` that exists."""
    return next(folder for folder in _real(path).parents if folder.exists())


def _put_in_place(temporary: Path, target: Path) -> bool:
    with temporary.open("r+b") as file:
        os.fsync(file.fileno())
    if target in _must_be_new:
        _must_be_new.discard(target)
        return _create(temporary, target)
    if target.exists():
        shutil.copymode(target, temporary)
    temporary.replace(target)
    return True


def _create(temporary: Path, target: Path) -> bool:
    """False if `target` exists. Looking first and then renaming would leave a gap; a link leaves none."""
    try:
        try:
            target.hardlink_to(temporary)
        except OSError:  # as on FAT and some network disks, which have no links
            target.touch(exist_ok=False)
            temporary.replace(target)
    except FileExistsError:
        return False
    return True


def _real(path: FileName) -> Path:
    return Path(os.path.realpath(path))


def is_stream(path: Path) -> bool:
    """Whether `path` is a stream such as /dev/stdout, which must be written to and never replaced."""
    with suppress(OSError):
        return path.is_char_device() or path.is_fifo() or str(path) in ("/dev/stdout", "/dev/stderr")
    return False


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


@contextmanager
def _part_file(folder: Path, output_name: str) -> Iterator[Path]:
    """A free name. Whatever has it afterwards is removed."""
    path = folder / f".{output_name[:_NAME_LETTERS]}.{os.urandom(6).hex()}.part"
    _own.add(path)
    try:
        yield path
    finally:
        _remove(path)
        _own.discard(path)


def remove_own_part_files() -> None:
    """Remove this process's ".part" files, when it must end while some threads are still writing."""
    for path in _own.copy():
        _remove(path)


def remove_leftovers(outputs: Iterable[Path]) -> None:
    """Remove the ".part" files that a killed run left on its way to these outputs."""
    wanted = {(path.parent, path.name[:_NAME_LETTERS]) for path in outputs}
    for folder in {folder for folder, _ in wanted}:
        for path in folder.glob(".*.part"):
            if (name := _NAME.fullmatch(path.name)) and (folder, name[1]) in wanted:
                _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
