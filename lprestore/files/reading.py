"""What every reader shares: errors that name the file, its first bytes, and text in any encoding."""

import codecs
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from lprestore.core.errors import InputError, warn
from lprestore.files.limits import in_units

FileName = str | os.PathLike[str]

_MOST_LISTED = 10
# UTF-32 comes first: its mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ODD_LETTERS = {
    **dict.fromkeys(map(ord, "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"), " "),
    **dict.fromkeys(map(ord, "\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\x1a"), ""),
}


@contextmanager
def naming(path: FileName) -> Iterator[None]:
    """An `InputError` raised inside names the file."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{path}:", f"{path},")):
            raise
        raise type(error)(f"{path}: {error}") from None


@contextmanager
def reading(path: FileName) -> Iterator[None]:
    """Whatever goes wrong inside becomes an `InputError` that names the file."""
    try:
        with naming(path):
            yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder, where a file is needed") from None
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # decoders raise every type there is on damaged data
        if isinstance(error, OSError) and error.strerror and error.errno != 22:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from error
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        if isinstance(error, NotImplementedError):
            raise InputError(f"{path}: cannot be read ({detail}); save it in another way") from error
        raise InputError(f"{path}: {damaged(detail)}") from error


def damaged(detail: str) -> InputError:
    return InputError(f"the file is damaged or cut short ({detail}); copy or save it again")


def missing_extra(kind: str, extra: str) -> InputError:
    return InputError(f"{kind} files need an extra; install it with: pip install 'lprestore[{extra}]'")


def library(module: str, kind: str, extra: str = "microscopes") -> Any:
    """The module that reads this kind of file, or an error that names the extra which installs it."""
    try:
        return import_module(module)
    except ImportError:
        raise missing_extra(kind, extra) from None


def first_bytes(path: Path, count: int = 256) -> bytes:
    """Enough of a file to tell its format."""
    with path.open("rb") as file:
        head = file.read(count)
    if not head:
        raise InputError("the file is empty")
    return head


def read_text(path: Path, max_bytes: int, has_names: bool = False) -> str:
    """The file's text with "\\n" line ends. If it `has_names`, a guess at its encoding gets a warning."""
    with path.open("rb") as file:
        # The size of a pipe is known only once it has been read.
        data = b"" if path.stat().st_size > max_bytes else file.read(path.stat().st_size or max_bytes + 1)
    if max(len(data), path.stat().st_size) > max_bytes:
        raise InputError(f"the file is larger than the limit of {in_units(max_bytes)}")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise InputError("this is a workbook, document or archive; save it as plain text or CSV")
    certain = _decoded(data)
    text = data.decode("cp1252", "replace") if certain is None else certain
    if "\0" in text:
        raise InputError("this is not a text file, nor any other format that can be read here")
    if certain is None and has_names:
        warn(f"{path}: is not UTF-8, and is read as Windows-1252; if its names look wrong, save it as UTF-8")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a") if text.isascii() else text.translate(_ODD_LETTERS)


def _decoded(data: bytes) -> str | None:
    """None for a legacy code page, which nothing marks."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # Without a mark, UTF-16 shows by the zero half of each Latin letter and digit.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return None


def is_store(path: Path) -> bool:
    """Whether a folder is a Zarr store, which counts as one file."""
    return any(os.path.isfile(path / name) for name in ("zarr.json", ".zgroup", ".zarray"))  # noqa: PTH113


def split_choice(name: FileName) -> tuple[Path, str | None]:
    """The two parts of "FILE:NAME" or "FILE[NAME]". A file whose own name looks like that stays whole."""
    bracketed = re.fullmatch(r"(.+)\[([^][]+)\]", str(name))
    file, _, choice = str(name).rpartition(":")
    if bracketed:
        # In brackets astronomers count units from 0.
        file, choice = bracketed[1], f"HDU{bracketed[2]}" if bracketed[2].isdigit() else bracketed[2]
    is_file = bool(file) and (os.path.isfile(file) or is_store(Path(file)))  # noqa: PTH113 - it never raises
    if is_file and not os.path.exists(name):  # noqa: PTH110
        return Path(file), choice
    return Path(name), None


def chosen_name(shapes: Mapping[str, Sequence[int]], choice: str | None, path: Path, noun: str) -> str:
    """The only entry, or the one with that name or at that place, counted from 1."""
    names = list(shapes)
    if choice is None and len(names) == 1:
        return names[0]
    places = {str(place): name for place, name in enumerate(names, 1)}
    spellings = places | {name.lower(): name for name in names} | {name: name for name in names}
    if choice is not None and (name := spellings.get(choice, spellings.get(choice.lower()))) is not None:
        return name
    problem = f"{len(names)} {noun}s" if choice is None else f"no {noun} {choice!r}, only"
    raise InputError(f"the file holds {problem}: {listed(shapes)}; choose one as in {path}:{names[0]}")


def listed(shapes: Mapping[str, Sequence[int]]) -> str:
    entries = [f"{name} ({' x '.join(map(str, shape))})" for name, shape in shapes.items()]
    if len(entries) > _MOST_LISTED:
        entries[3:-1] = ["..."]
    return ", ".join(entries)
