"""Reading a picture by its content, and writing one by its name."""

import re
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.errors import InputError, SettingError, warn
from lprestore.files.conversion import as_type
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.output import atomic_path
from lprestore.files.picture import Picture
from lprestore.files.reading import FileName, first_bytes, reading

__all__ = [
    "MAX_PIXELS",
    "WRITABLE",
    "Picture",
    "check_picture_fits",
    "check_picture_name",
    "holds_picture",
    "is_picture_name",
    "read_picture",
    "write_picture",
]


@dataclass(frozen=True)
class Format:
    """What a format can store. `module`, in `formats`, has its `read` and `write`."""

    module: str
    types: tuple[Any, ...] = ()
    """Empty for every type; otherwise the last is the one that others are converted to."""
    alpha: bool = True
    stacks: bool = False
    longest_side: int = 2**31 - 1


_TIFF = Format("tiff", stacks=True)
_JPEG = Format("common", (np.uint8,), alpha=False, longest_side=65500)
_NETPBM = Format("netpbm", (np.uint8, np.uint16), alpha=False)
_FITS = Format("fits", alpha=False, stacks=True)
WRITABLE = {
    ".png": Format("png", (np.uint8, np.uint16), longest_side=1_000_000),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".npy": Format("npy", stacks=True),
    ".pgm": _NETPBM,
    ".ppm": _NETPBM,
    ".pnm": _NETPBM,
    ".pfm": Format("netpbm", (np.float32,), alpha=False),
    ".bmp": Format("common", (np.uint8,), alpha=False),
    ".webp": Format("common", (np.uint8,), longest_side=16383),
    ".fits": _FITS,
    ".fit": _FITS,
    ".fts": _FITS,
}
_ONLY_READ = (".gif", ".pbm", ".jpe", ".jfif", ".btf", ".avif")
_SIGNATURES = {
    "png": rb"\x89PNG",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "netpbm": rb"P[2356Ff]\s+[#\d]",
    "npy": rb"\x93NUMPY",
    "fits": rb"SIMPLE  =",
    "common": rb"\xff\xd8\xff|BM.{4}\0{4}|GIF8[79]a|RIFF.{4}WEBP|P[14]\s+[#\d]|.{4}ftypavif",
}
_CAMERA_RAW = (".arw", ".cr2", ".cr3", ".dng", ".nef", ".orf", ".pef", ".raf", ".rw2")


def is_picture_name(path: FileName) -> bool:
    return Path(path).suffix.lower() in (*WRITABLE, *_ONLY_READ)


def holds_picture(head: bytes) -> bool:
    """Do a file's first bytes mark a picture?"""
    return _module_for(head) is not None


def read_picture(path: FileName, max_pixels: int = MAX_PIXELS) -> Picture:
    """The picture as a viewer shows it, with every bit and every plane."""
    file = Path(path)
    with reading(path):
        module = _module_for(first_bytes(file))
        # Most raw files are TIFF on the outside, and would yield their thumbnail.
        if file.suffix.lower() in _CAMERA_RAW:
            raise InputError("this is a camera's raw file; develop it to a 16-bit TIFF first")
        if module is None:
            raise InputError(
                "this is not a picture in a known format; use PNG, TIFF, JPEG, PNM, BMP, WebP, FITS or .npy"
            )
        picture: Picture = import_module(f"lprestore.files.formats.{module}").read(file, max_pixels)
        return picture


def check_picture_name(path: FileName) -> None:
    if Path(path).suffix.lower() not in WRITABLE:
        raise SettingError(f"{path}: the name must end in a picture's suffix: {' '.join(WRITABLE)}")


def check_picture_fits(path: FileName, picture: Picture) -> None:
    """Find out before the work whether the format of `path` can hold a picture of this shape."""
    check_picture_name(path)
    suffix = Path(path).suffix.lower()
    form, (planes, rows, columns, _) = WRITABLE[suffix], picture.frames.shape
    if planes > 1 and not form.stacks:
        raise InputError(f"{path}: {suffix} cannot hold {planes} planes; write .tif or .npy")
    if max(rows, columns) > form.longest_side:
        raise InputError(f"{path}: {suffix} holds at most {form.longest_side:,} pixels a side; write .tif")
    if form is _FITS:
        with reading(path):
            import_module("lprestore.files.formats.fits").library()


def write_picture(path: FileName, picture: Picture, scale: float | None = None) -> int:
    """Write whole or not at all. Returns how many values were clipped to fit the format.

    `scale` is the value that becomes white if the format cannot store the picture's type.
    """
    check_picture_fits(path, picture)
    suffix = Path(path).suffix.lower()
    form, clipped = WRITABLE[suffix], 0
    if picture.alpha is not None and not form.alpha:
        warn(f"{path}: {suffix} has no alpha channel, so it is left out")
        picture = replace(picture, alpha=None)
    if form.types and picture.frames.dtype not in form.types:
        original = picture.frames.dtype
        picture, clipped, how = as_type(picture, np.dtype(form.types[-1]), scale)
        warn(f"{path}: {suffix} cannot hold {original}, so it is converted to {how}; .tif keeps every value")
    white = picture.metadata.white
    if white is not None and form is _NETPBM:
        clipped += int(np.count_nonzero(picture.frames > white))
    with atomic_path(path) as temporary:
        import_module(f"lprestore.files.formats.{form.module}").write(
            temporary, picture, Path(path).name.lower()
        )
    return clipped


def _module_for(head: bytes) -> str | None:
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)
