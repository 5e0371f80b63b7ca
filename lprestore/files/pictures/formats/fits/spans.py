"""The bytes of a FITS file: its packing in gzip, bzip2, xz or zip, and where each of its units lies.

Sizes are checked here first, because astropy unpacks without any limit, loops for as long as a header says,
and drops a unit that is cut short with a warning only.
"""

import bz2
import gzip
import lzma
import math
import os
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files import scratch
from lprestore.files.limits import ARRAY_COUNT, KERNEL_FILE_BYTES, check_unpacked
from lprestore.files.pictures.source import Source
from lprestore.files.reading import damaged, first_bytes

BLOCK = 2880

_CARD = 80
_SIZE_CARD = re.compile(rb"(Z?BITPIX|Z?NAXIS\d*|[PG]COUNT|TFIELDS|ZTILE\d+) *= *([-+]?\d+)?", re.IGNORECASE)
_BITPIX = (8, 16, 32, 64, -32, -64)
_MOST_AXES = 999
_READERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_CHUNK = 1 << 20
# Room for a pixel in float64, and for its error and flags beside it.
_BYTES_A_PIXEL = 32


def find_spans(file: IO[bytes], check_size: Callable[[int, int, int], None]) -> list[range]:
    """Each unit's bytes. The last may lack its padding, and anything after it that is no unit is ignored.

    A picture that runs past the end goes to `check_size` first, since a limit is the likelier cause.
    """
    size, spans, start = file.seek(0, os.SEEK_END), list[range](), 0
    while file.seek(start) < size and (start == 0 or b"XTENSION".startswith(file.read(8))):
        file.seek(start)
        length = _data_length(sizes := _sizes(file))
        end = file.tell() + length
        if end > size:
            check_size(sizes.get("NAXIS2") or 1, sizes.get("NAXIS1") or 1, sizes.get("NAXIS3") or 1)
            raise damaged("its data run past its end")
        spans.append(range(start, min(start := end + -end % BLOCK, size)))
        if len(spans) > ARRAY_COUNT:
            raise InputError(f"it is past the limit of {ARRAY_COUNT:,} units")
    file.seek(0)
    return spans


def read_span(file: IO[bytes], span: range) -> Array:
    """A large one is mapped."""
    if scratch.is_large((len(span),), np.uint8):
        return np.memmap(file, np.uint8, "r", span.start, (len(span),))
    file.seek(span.start)
    return np.frombuffer(file.read(len(span)), np.uint8)


def _sizes(file: IO[bytes]) -> dict[str, int]:
    """Those of the header that begins here. The file is left where the data begin."""
    sizes: dict[str, int] = {}
    while len(block := file.read(BLOCK)) == BLOCK:
        for place in range(0, BLOCK, _CARD):
            if block[place : place + 8].rstrip(b" \0") == b"END":
                return sizes
            if card := _SIZE_CARD.match(block, place, place + _CARD):
                sizes.setdefault(card[1].decode().upper(), int(card[2] or -1))
    raise damaged("a header is incomplete")


def _data_length(sizes: dict[str, int]) -> int:
    for key, value in ({"BITPIX": 0, "NAXIS": -1} | sizes).items():
        most = _MOST_AXES if key.endswith(("NAXIS", "TFIELDS")) else math.inf
        if not (value in _BITPIX if key.endswith("BITPIX") else key.startswith("ZTILE") <= value <= most):
            raise damaged(f"its {key} card is missing or impossible")
    shape = [sizes.get(f"NAXIS{number + 1}", 0) for number in range(sizes["NAXIS"])]
    # Radio astronomy's random groups have a first axis of 0.
    has_groups = shape[1:] and not shape[0] and "GCOUNT" in sizes
    count = math.prod(shape[1:] if has_groups else shape) if shape else 0
    return abs(sizes["BITPIX"]) // 8 * sizes.get("GCOUNT", 1) * (sizes.get("PCOUNT", 0) + count)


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
