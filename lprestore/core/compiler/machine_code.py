"""Object code that needs only the C library, and its loading by LLVM's own linker."""

import itertools
import os
from functools import cache
from typing import Any, NamedTuple

ENTRY = "entry"
# Elsewhere numba loads its own cache: slower to start, but it knows each system's linker.
SUPPORTED = os.name == "posix" and not os.environ.get("NUMBA_DISABLE_JIT")

_IRRELEVANT_SETTINGS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"}
_numbers = itertools.count()
_libraries: list[Any] = []


class MachineCode(NamedTuple):
    image: bytes
    """An object file that defines `ENTRY`; empty for a loop that needs numba to run."""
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
    versions = repr([__version__, *((each, os.environ[each]) for each in names)])
    return Processor(llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features, versions)


def load(code: MachineCode) -> int | None:
    """The address of the code's entry, which stays valid; None if it cannot be linked."""
    import llvmlite.binding as llvm

    if not code.image:
        return None
    try:
        builder = llvm.JITLibraryBuilder().add_object_img(code.image).add_current_process()
        _libraries.append(builder.export_symbol(ENTRY).link(_linker(), f"loop{next(_numbers)}"))
    except RuntimeError:
        return None
    return int(_libraries[-1][ENTRY])


@cache
def _linker() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_lljit_compiler(suppress_errors=True)
