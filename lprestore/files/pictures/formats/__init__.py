"""The picture formats: how each is recognised, and what it can store.

A format's reader is a module with `read(source) -> Picture`. Its writer has `write(file, picture, suffix)`,
which returns the names of the fields and native parts that it stored; `picture_io.py` warns of the rest.
`file` raises when the disk is full, which the C code in Pillow and NumPy does not: never hand it on to them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.errors import InputError
from lprestore.files.reading import FileName


@dataclass(frozen=True)
class Format:
    module: str
    types: tuple[Any, ...] = ()
    """Empty for every type; otherwise the last is the one that others are converted to."""
    alpha: bool = True
    stacks: bool = False
    longest_side: int = 2**31 - 1


@dataclass(frozen=True)
class Store:
    """What the writer of a format that is a folder gets in place of a file."""

    folder: Path
    progress: Callable[[float], None]


_ZARR = Format("ome_zarr", alpha=False, stacks=True)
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
    **dict.fromkeys((".zarr", ".ome.zarr"), _ZARR),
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
    *(".czi", ".nd2", ".lif", ".dv", ".r3d"),
    *(".avif", ".heic", ".heif", ".hif", ".fits.zip", ".fits.z", *CAMERA_RAW),
)
MICROSCOPES = {
    "CZI": rb"ZISRAWFILE",
    "ND2": rb"\xda\xce\xbe\x0a",
    "LIF": rb"p\0\0\0.{4}\*.{4}<\0",
    "DV": rb".{96}(\xa0\xc0|\xc0\xa0)",
}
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
    "microscopes": b"|".join(MICROSCOPES.values()),
}
_IN_FIJI = "open it in Fiji, and export it as OME-TIFF with Bio-Formats"
_AS_FRAMES = "extract its frames, as with: ffmpeg -i VIDEO frame%05d.png"
_AS_TIFF = "save it as TIFF in the program that made it"
# Well-known formats that are not read: each with its signature or else its suffixes, and how to convert it.
_FOREIGN = {
    "an Imaris file": (rb"(?!)", ".ims", _IN_FIJI),
    "an MRC file": (rb".{208}MAP ", ".mrc .mrcs .rec .st", "convert it with IMOD's mrc2tif, or in Fiji"),
    "a video": (rb".{4}(ftyp|moov)|RIFF.{4}AVI |\x1aE\xdf\xa3", ".mts .mpg .wmv", _AS_FRAMES),
    "a SER video": (rb"LUCAM-REC", ".ser", "stack it, as in Siril or AutoStakkert, and save FITS or TIFF"),
    "a PDF": (rb"%PDF", ".pdf", "extract its pictures, as with: pdfimages -tiff FILE page"),
    "an Olympus file": (rb"OLYMPUSRAW", ".oir .oib .oif", _IN_FIJI),
    "a DICOM file": (rb".{128}DICM", ".dcm", _IN_FIJI),
    "a NIfTI, NRRD or ICS volume": (rb"NRRD0|.{1,2}ics_version", ".nii .nrrd .ics .ids", _IN_FIJI),
    "a Gatan, ZVI or SlideBook file": (rb"(?!)", ".dm3 .dm4 .zvi .sld", _IN_FIJI),
    "an HDF5 file": (rb"\x89HDF", ".h5 .hdf5", "save its array as .npy or TIFF, as with h5py"),
    "an XISF file": (rb"XISF0100", ".xisf", "save it as FITS in PixInsight or Siril"),
    "a Photoshop or GIMP file": (rb"8BPS|gimp xcf", ".psd .xcf", _AS_TIFF),
    "an OpenEXR or Radiance file": (rb"v/1\x01|#\?RADIANCE", ".exr", _AS_TIFF),
    "a JPEG 2000 or JPEG XL file": (
        rb"\0\0\0\x0c(jP  |JXL )|\xff\x4f\xff\x51|\xff\x0a",
        ".jp2 .jxl",
        _AS_TIFF,
    ),
}


def suffix_of(path: FileName) -> str:
    """In lower case, and of two parts where they belong together, as in ".fits.gz"."""
    double = "".join(Path(path).suffixes[-2:]).lower()
    return double if double in WRITABLE or double in ONLY_READ else Path(path).suffix.lower()


def format_of(head: bytes) -> str | None:
    """The module that reads a file with these first bytes."""
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)


def unknown_format(head: bytes, suffix: str) -> InputError:
    for name, (mark, suffixes, remedy) in _FOREIGN.items():
        if suffix in suffixes.split() or re.match(mark, head, re.DOTALL):
            return InputError(f"this is {name}, which is not read here; {remedy}")
    return InputError(
        "this is not a picture in a known format; use PNG, TIFF, JPEG, PNM, BMP, WebP, FITS or .npy"
    )


def module(name: str) -> Any:
    return import_module(f"{__name__}.{name}")
