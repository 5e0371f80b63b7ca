"""Reading a picture by its content, and writing one by its name."""

import io
import os

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.errors import InputError, SettingError, collected_warnings, warn
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.output import atomic_path
from lprestore.files.pictures import formats, no_data
from lprestore.files.pictures.bayer import check_for_mosaic
from lprestore.files.pictures.formats import WRITABLE, suffix_of
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.pictures.storing import store
from lprestore.files.reading import FileName, first_bytes, naming, reading, split_choice

_WORLD_FILES = (".tfw", ".pgw", ".jgw", ".wld")


def is_picture_name(path: FileName) -> bool:
    return can_write(path) or suffix_of(path) in formats.ONLY_READ


def can_write(path: FileName) -> bool:
    return suffix_of(path) in WRITABLE


def holds_picture(head: bytes) -> bool:
    """Do a file's first bytes mark a picture? Those of a compressed file do not tell."""
    name = formats.format_of(head)
    return head.startswith(b"SIMPLE") if name == "fits.reading" else name is not None


def read_picture(path: FileName, max_pixels: int = MAX_PIXELS) -> Picture:
    """The picture as a viewer shows it, with every bit and every plane. "FILE:NAME" picks one of several."""
    source = Source(*split_choice(path), max_pixels)
    with reading(source.path):
        picture = read_source(source)
        if source.choice is not None:
            raise InputError(f"the file holds one picture only, so give its name without {source.choice!r}")
        check_for_mosaic(picture, source.path)
        _check_for_channels_last(picture, source)
        if os.path.exists(f"{source.path}.msk"):  # noqa: PTH110 - this never raises
            warn(f"{source.path}: GDAL's mask beside it counts only if given as --mask {source.path}.msk")
        return picture


def read_source(source: Source) -> Picture:
    """For readers of kernels and masks, which name the file in errors and deal with a choice of plane."""
    name = formats.format_of(first_bytes(source.path))
    # Most raw files are TIFF on the outside, and would yield their thumbnail.
    if name in ("tiff.reading", None) and suffix_of(source.path) in formats.CAMERA_RAW:
        name = "camera_raw"
    if name is None:
        raise InputError(
            "this is not a picture in a known format; use PNG, TIFF, JPEG, PNM, BMP, WebP, FITS or .npy"
        )
    picture: Picture = formats.module(name).read(source)
    if any(source.path.with_suffix(suffix).exists() for suffix in _WORLD_FILES):
        picture = picture.with_metadata(unread=(*picture.metadata.unread, "the place in the world file"))
    return no_data.with_blanks_found(picture, picture.metadata.fill)


def _check_for_channels_last(picture: Picture, source: Source) -> None:
    planes, rows, columns, _ = picture.frames.shape
    if picture.metadata.plane_axes == "Q" and 4 * columns <= min(planes, rows):
        warn(
            f"{source.path}: is read as {planes} planes, each {columns} pixels wide; if its last axis holds "
            "channels, move that axis to the front"
        )


def check_picture_name(path: FileName) -> None:
    if not can_write(path):
        suffixes = " ".join(suffix for suffix in WRITABLE if suffix.count(".") == 1)
        raise SettingError(f"{path}: the name must end in a picture's suffix: {suffixes} .fits.gz")


def check_picture_fits(path: FileName, picture: Picture, dtype: DTypeLike | None = None) -> None:
    """Find out before the work whether `path` can hold a picture like this, in `dtype` if given.

    Only the libraries know all that they refuse, so a corner with all the metadata is written as a trial.
    """
    _check_shape_fits(path, picture, dtype)
    corner = picture.cropped(*(range(min(side, 2)) for side in picture.frames.shape[1:3]))
    try:
        with collected_warnings(), naming(path):
            store(io.BytesIO(), path, corner, None, dtype)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120]
        raise InputError(
            f"{path}: {suffix_of(path)} cannot hold this picture ({cause}); choose another format"
        ) from error


def _check_shape_fits(path: FileName, picture: Picture, dtype: DTypeLike | None) -> None:
    check_picture_name(path)
    suffix = suffix_of(path)
    form, (planes, rows, columns, _) = WRITABLE[suffix], picture.frames.shape
    if planes > 1 and not form.stacks:
        remedy = "write .fits, or choose one as in FILE:1" if "fits" in picture.metadata.native else None
        raise InputError(f"{path}: {suffix} cannot hold {planes} planes; {remedy or 'write .tif or .npy'}")
    if max(rows, columns) > form.longest_side:
        raise InputError(f"{path}: {suffix} holds at most {form.longest_side:,} pixels a side; write .tif")
    if dtype is not None and form.types and np.dtype(dtype) not in form.types:
        raise SettingError(f"{path}: {suffix} cannot hold {np.dtype(dtype)}; write .tif, or change --dtype")
    if form.module == "fits.writing":
        with reading(path):
            formats.module("fits.units").library()


def write_picture(
    path: FileName, picture: Picture, scale: float | None = None, dtype: DTypeLike | None = None
) -> int:
    """Write whole or not at all, in `dtype` or the frames' own. Returns how many values were clipped.

    `scale` is the value that becomes white if the type cannot hold the picture's own units.
    """
    _check_shape_fits(path, picture, dtype)
    with atomic_path(path) as temporary, temporary.open("r+b") as file:
        return store(file, path, picture, scale, dtype)
