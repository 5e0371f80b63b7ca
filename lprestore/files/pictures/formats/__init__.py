"""The picture formats: how each is recognised, and what it can store.

A format's reader is a module with `read(source) -> Picture`. Its writer has `write(file, picture, suffix)`,
which returns the names of the fields and native parts that it stored; `storing.py` warns of all the others.
`file` raises when the disk is full, which the C code in Pillow and NumPy does not: never hand it on to them.
"""

import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.files.reading import FileName


@dataclass(frozen=True)
class Format:
    module: str
    types: tuple[Any, ...] = ()
    """Empty for every type; otherwise the last is the one that others are converted to."""
    alpha: bool = True
    stacks: bool = False
    longest_side: int = 2**31 - 1


_TIFF = Format("tiff.writing", stacks=True)
_OME = Format("tiff.writing", (*"BHIbhif", np.float64), stacks=True)
_JPEG = Format("pillow", (np.uint8,), alpha=False, longest_side=65500)
_NETPBM = Format("netpbm", (np.uint8, np.uint16), alpha=False)
_FITS = Format("fits.writing", alpha=False, stacks=True)
WRITABLE = {
    ".png": Format("png", (np.uint8, np.uint16), longest_side=1_000_000),
    **dict.fromkeys((".tif", ".tiff"), _TIFF),
    **dict.fromkeys((".ome.tif", ".ome.tiff"), _OME),
    **dict.fromkeys((".jpg", ".jpeg"), _JPEG),
    ".npy": Format("npy", stacks=True),
    **dict.fromkeys((".pgm", ".ppm", ".pnm"), _NETPBM),
    ".pfm": Format("netpbm", (np.float32,), alpha=False),
    ".bmp": Format("pillow", (np.uint8,), alpha=False),
    ".webp": Format("pillow", (np.uint8,), longest_side=16383),
    **dict.fromkeys((".fits", ".fit", ".fts", ".fz"), _FITS),
    **{f"{fits}{packed}": _FITS for fits in (".fits", ".fit", ".fts") for packed in (".gz", ".bz2", ".xz")},
}
CAMERA_RAW = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw"),
)
ONLY_READ = (
    *(".gif", ".pbm", ".jpe", ".jfif", ".apng", ".btf", ".tf8", ".lsm", ".stk"),
    *(".avif", ".heic", ".heif", ".hif", ".fits.zip", ".fits.z", *CAMERA_RAW),
)
_SIGNATURES = {
    "png": rb"\x89PNG",
    "camera_raw": rb"II\*\0.{4}CR\x02|II(RO|RS|U\0)|MMOR|FUJIFILMCCD|\0MRM|.{4}ftypcrx |II.{4}HEAPCCDR",
    "tiff.reading": rb"II[*+]\0|MM\0[*+]",
    "netpbm": rb"P[2356Ff]\s+[#\d]",
    "npy": rb"\x93NUMPY",
    # Of all pictures, only FITS files are usually kept inside gzip, bzip2, xz, compress or zip.
    "fits.reading": rb"SIMPLE  =|\x1f[\x8b\x9d]|BZh\d1AY|\xfd7zXZ|PK\x03\x04.{26}[ -~]*\.(?i:fi?ts?)",
    "pillow": rb"\xff\xd8\xff|BM.{4}\0{4}|GIF8[79]a|RIFF.{4}WEBP|P[14]\s+[#\d]"
    rb"|.{4}ftyp(avi[fs]|he[iv][cxms]|m[is]f1)",
}


def suffix_of(path: FileName) -> str:
    """In lower case, and of two parts where they belong together, as in ".fits.gz"."""
    double = "".join(Path(path).suffixes[-2:]).lower()
    return double if double in WRITABLE or double in ONLY_READ else Path(path).suffix.lower()


def format_of(head: bytes) -> str | None:
    """The module that reads a file with these first bytes."""
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)


def module(name: str) -> Any:
    return import_module(f"{__name__}.{name}")
