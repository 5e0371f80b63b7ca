"""Object code that needs only the C library, and its loading by LLVM's own linker."""

import itertools
import os
import platform
import sys
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

ENTRY = "entry"
# The loader has been run only here. Elsewhere numba loads its own cache, and is slower to start.
SUPPORTED = sys.platform == "linux" and platform.machine() == "x86_64"

_IRRELEVANT_SETTINGS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"}
_numbers = itertools.count()
_libraries: list[Any] = []


class MachineCode(NamedTuple):
    image: bytes
    """An object file that defines `ENTRY`."""
    results: str = ""
    """The format of the slots that it fills, with a comma after it if they make a tuple."""


class Processor(NamedTuple):
    """All that the code depends on, apart from its sources."""

    triple: str
    name: str
    features: str
    versions: str


@cache
def processor() -> Processor:
    """This one, or the one that numba's variables name, as for an image that is to run on other machines."""
    import llvmlite.binding as llvm
    from llvmlite import __version__

    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    names = sorted(each for each in set(os.environ) - _IRRELEVANT_SETTINGS if each.startswith("NUMBA_"))
    settings = [(each, os.environ[each]) for each in names]
    versions = repr([__version__, _numba_version(), np.__version__, _python_abi(), settings])
    return Processor(llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features, versions)


def _numba_version() -> str:
    """The text of the file that states it. Importing numba, or the packages' metadata, takes too long."""
    spec = find_spec("numba")
    return Path(spec.origin).with_name("_version.py").read_text("utf-8") if spec and spec.origin else ""


def _python_abi() -> tuple[str, int]:
    """The code reads array objects, whose header differs between builds of Python."""
    return EXTENSION_SUFFIXES[0], object.__basicsize__


def load(code: MachineCode) -> int:
    """The address of the code's entry, which stays valid."""
    import llvmlite.binding as llvm

    builder = llvm.JITLibraryBuilder().add_object_img(code.image).add_current_process()
    _libraries.append(builder.export_symbol(ENTRY).link(_linker(), f"loop{next(_numbers)}"))
    return int(_libraries[-1][ENTRY])


@cache
def _linker() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_lljit_compiler(suppress_errors=True)
