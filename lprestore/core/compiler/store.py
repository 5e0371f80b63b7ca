"""Machine code on disk. A file that is damaged or cannot be written costs a compilation, and nothing else."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.compiler.machine_code import MachineCode, processor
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


class Entry:
    """The place of one function's code, for one list of types, this processor and today's sources."""

    def __init__(self, function: Callable[..., Any], types: str) -> None:
        self._stem = f"{function.__module__}.{function.__name__}"
        self._variant = function.__qualname__, types, np.__version__
        self._sources: str | None = None
        with suppress(OSError):  # code whose sources cannot be read is not kept
            self._sources = f"{source_digest(function.__module__)[:16]}-{function.__code__.co_firstlineno}"

    def read(self) -> MachineCode | None:
        # Asking for the processor loads LLVM, which a run that finds nothing can do without.
        for folder in folders() if self._sources else []:
            with suppress(OSError):
                if any(name.startswith(self._stem) for name in os.listdir(folder)):  # noqa: PTH208
                    stored = (folder / self._name(self._sources)).read_bytes()
                    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                    if checksum == hashlib.sha256(content).digest():
                        results, _, image = content.partition(b"\n")
                        return MachineCode(image, results.decode())
        return None

    def write(self, code: MachineCode) -> None:
        content = code.results.encode() + b"\n" + code.image
        for folder in folders() if self._sources else []:
            part = folder / f"{os.urandom(8).hex()}.part"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                part.write_bytes(hashlib.sha256(content).digest() + content)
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

    def _name(self, sources: str | None) -> str:
        variant = hashlib.sha256(repr((self._variant, processor())).encode()).hexdigest()
        return f"{self._stem}.{variant[:16]}.{sources}.code"
