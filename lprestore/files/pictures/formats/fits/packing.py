"""FITS files inside gzip, bzip2, xz or zip. astropy would unpack them without any limit."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from lprestore.core.errors import InputError
from lprestore.files.limits import KERNEL_FILE_BYTES, check_unpacked
from lprestore.files.pictures.source import Source
from lprestore.files.reading import first_bytes

_READERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_CHUNK = 1 << 20
# Room for a pixel in float64, and for its error and flags beside it.
_BYTES_A_PIXEL = 32


@contextmanager
def unpacked(source: Source) -> Iterator[IO[bytes]]:
    """The plain FITS file, which for a packed one is temporary."""
    mark, size = first_bytes(source.path)[:2], source.path.stat().st_size
    with ExitStack() as stack:
        file = stack.enter_context(source.path.open("rb"))
        if mark == b"SI":
            yield file
            return
        if mark == b"\x1f\x9d":
            raise InputError("this file was packed by `compress`; unpack it with `gzip -d` first")
        stream = stack.enter_context(_only_member(file) if mark == b"PK" else _READERS[mark](file))
        chunk = stream.read(_CHUNK)
        if not chunk.startswith(b"SIMPLE  ="):
            raise InputError("this is a compressed file, and no FITS file is inside; unpack it first")
        most = KERNEL_FILE_BYTES if source.is_kernel else max(source.max_pixels * _BYTES_A_PIXEL, _CHUNK)
        plain = stack.enter_context(tempfile.TemporaryFile())
        while chunk:
            plain.write(chunk)
            check_unpacked(plain.tell(), size, most)
            chunk = stream.read(_CHUNK)
        plain.seek(0)
        # astropy would open a writable file for updating.
        yield stack.enter_context(open(plain.fileno(), "rb", closefd=False))


@contextmanager
def packed(file: IO[bytes], suffix: str) -> Iterator[Any]:
    """A stream into `file` that packs as its suffix says."""
    with ExitStack() as stack:
        if suffix.endswith(".gz"):
            yield stack.enter_context(gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0))
        elif suffix.endswith(".bz2"):
            yield stack.enter_context(bz2.open(file, "wb"))
        elif suffix.endswith(".xz"):
            yield stack.enter_context(lzma.open(file, "wb", preset=1))
        else:
            yield file


def _only_member(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    if len(members) != 1:
        raise InputError(f"this archive holds {len(members)} files; unpack it first")
    return archive.open(members[0])
