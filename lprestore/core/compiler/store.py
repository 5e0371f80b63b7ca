"""Machine code on disk. A file that is damaged or cannot be written costs a compilation, and nothing else."""

import hashlib
import os
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from lprestore.core.compiler.machine_code import MachineCode, load, processor
from lprestore.core.compiler.sources import source_digest

_BESIDE_PACKAGE = Path(__file__).parents[2] / "__pycache__"
_CHECKSUM_BYTES = 32

lost: list[str] = []
"""The functions whose code no folder took."""


def folders() -> list[Path]:
    """Where code is looked for. It is written to the first that takes it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "lprestore")]
    with suppress(RuntimeError):  # a user may have no home
        return [
            _BESIDE_PACKAGE,
            Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "lprestore"),
        ]
    return [_BESIDE_PACKAGE]


def writable_folder() -> Path:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    places = " or ".join(map(str, folders()))
    raise OSError(
        f"compiled code cannot be kept in {places}; set NUMBA_CACHE_DIR to a folder that can be written"
    )


def is_trusted(status: os.stat_result) -> bool:
    """Whether only this user or the administrator can have written the file. Code is loaded from no other."""
    if os.name != "posix":
        return True
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _open_privately(path: str, flags: int) -> int:
    """Whatever the umask, others cannot write a new file. A pipe in a file's place is not waited for."""
    return os.open(path, flags | os.O_NONBLOCK, 0o644)


class Entry:
    """The place of one function's code, for one list of types, this processor and today's sources."""

    def __init__(self, function: Callable[..., Any], types: str) -> None:
        self._stem = f"{function.__module__}.{function.__name__}"
        self._variant = function.__qualname__, types
        self._sources: str | None = None
        self._found = False
        with suppress(OSError):  # code whose sources cannot be read is not kept
            self._sources = f"{source_digest(function.__module__)[:16]}-{function.__code__.co_firstlineno}"

    def read(self) -> MachineCode | None:
        # Asking for the processor loads LLVM, which a run that finds nothing can do without.
        for folder in folders() if self._sources else []:
            with suppress(OSError):
                if any(name.startswith(self._stem) for name in os.listdir(folder)):  # noqa: PTH208
                    with open(folder / self._name(self._sources), "rb", opener=_open_privately) as file:
                        stored = file.read() if is_trusted(os.fstat(file.fileno())) else b""
                    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                    if checksum == self._checksum(content):
                        results, _, image = content.partition(b"\n")
                        self._found = True
                        return MachineCode(image, results.decode())
        return None

    def load(self, code: MachineCode) -> int:
        """The address of the code's entry. New code is stored once it has been linked, and no sooner."""
        address = load(code)
        if not self._found:
            self._write(code)
        return address

    def _write(self, code: MachineCode) -> None:
        content = code.results.encode() + b"\n" + code.image
        for folder in folders() if self._sources else []:
            part = folder / f"{os.urandom(8).hex()}.part"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                with open(part, "xb", opener=_open_privately) as file:
                    file.write(self._checksum(content) + content)
                # The other folders may serve other installations too.
                for outdated in folder.glob(self._name("*")) if folder == _BESIDE_PACKAGE else []:
                    outdated.unlink(missing_ok=True)
                part.replace(folder / self._name(self._sources))
                return
            except OSError:
                continue
            finally:
                with suppress(OSError):
                    part.unlink()
        lost.append(self._stem)

    def _checksum(self, content: bytes) -> bytes:
        """It covers the name, so one loop's file cannot pass for another's."""
        return hashlib.sha256(self._name(self._sources).encode() + content).digest()

    def _name(self, sources: str | None) -> str:
        variant = hashlib.sha256(repr((self._variant, processor())).encode()).hexdigest()
        return f"{self._stem}.{variant[:16]}.{sources}.code"
