"""Which source files a compiled function can depend on: its own, and those of its package that it imports."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

# Every start pays for this, and searching for imports is far quicker than parsing.
_IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_NAME = re.compile(r"[\w.]+")


@cache
def source_digest(module: str) -> str:
    """Changes with `module`, and with each file of its package or of this one that it imports, at any remove.

    Raises OSError if a source cannot be read.
    """
    packages = {"lprestore", module.partition(".")[0]}
    found, pending = set(), [Path(getattr(sys.modules[module], "__file__", None) or "")]
    while pending:
        path = pending.pop()
        if path not in found:
            found.add(path)
            names = [name for name in _read(path)[1] if name.partition(".")[0] in packages]
            pending += filter(None, map(_file_of, names))
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in found))).hexdigest()


@cache
def _read(path: Path) -> tuple[bytes, list[str]]:
    """A file's hash, and every dotted name that its imports could mean."""
    source = path.read_bytes()
    names = []
    for origin, imported in _IMPORT.findall(source.decode(errors="replace")):
        names += [origin, *(f"{origin}.{name}".lstrip(".") for name in _NAME.findall(imported))]
    return hashlib.sha256(source).digest(), names


@cache
def _file_of(name: str) -> Path | None:
    package, *rest = name.split(".")
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        place = Path(folder, *rest)
        for path in (place / "__init__.py", place.with_suffix(".py")):
            if path.is_file():
                return path
    return None
