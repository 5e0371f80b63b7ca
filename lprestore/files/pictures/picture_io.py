"""Reading a picture by its content, and writing one by its name."""

import io
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.errors import InputError, SettingError, collected_warnings, warn, warnings_about
from lprestore.core.iteration import Progress
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.output import atomic_folder, atomic_path
from lprestore.files.pictures import formats, no_data
from lprestore.files.pictures.bayer import check_for_mosaic
from lprestore.files.pictures.formats import WRITABLE, suffix_of
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.scenes import Blocks, Scene, gather
from lprestore.files.pictures.settling import NO_OVERRIDES, Overrides, settled
from lprestore.files.pictures.source import Source
from lprestore.files.pictures.storing import store
from lprestore.files.reading import FileName, first_bytes, is_store, naming, reading, split_choice

_WORLD_FILES = (".tfw", ".pgw", ".jgw", ".wld")


def is_picture_name(path: FileName) -> bool:
    return can_write(path) or suffix_of(path) in formats.ONLY_READ


def can_write(path: FileName) -> bool:
    return suffix_of(path) in WRITABLE


def holds_picture(head: bytes) -> bool:
    """Do a file's first bytes mark a picture? Those of a compressed file do not tell."""
    name = formats.format_of(head)
    return head.startswith(b"SIMPLE") if name == "fits.reading" else name is not None


def read_picture(
    path: FileName,
    max_pixels: int = MAX_PIXELS,
    typed: Overrides = NO_OVERRIDES,
    progress: Progress | None = None,
) -> Picture:
    """The picture as a viewer shows it, with every bit and every plane. "FILE:NAME" picks one of several.

    Given its axes, a folder of pictures is read as one stack.
    """
    source = Source(*split_choice(path), max_pixels, progress=progress)
    with reading(source.path):
        is_folder = typed.axes and source.path.is_dir() and not is_store(source.path)
        picture = _read_folder(source) if is_folder else read_source(source)
        if source.choice is not None:
            raise InputError(f"the file holds one picture only, so give its name without {source.choice!r}")
        check_for_mosaic(picture, source.path)
        if os.path.exists(f"{source.path}.msk"):  # noqa: PTH110 - this never raises
            warn(f"{source.path}: GDAL's mask beside it counts only if given as --mask {source.path}.msk")
        with warnings_about(source.path):
            return settled(picture, typed)


def read_source(source: Source) -> Picture:
    """For readers of kernels and masks, which name the file in errors and deal with a choice of plane."""
    head = b"" if is_store(source.path) else first_bytes(source.path)
    name = formats.format_of(head) if head else WRITABLE[".zarr"].module
    # Most raw files are TIFF on the outside, and would yield their thumbnail.
    if name in ("tiff.reading", None) and suffix_of(source.path) in formats.CAMERA_RAW:
        name = "camera_raw"
    if name is None:
        raise formats.unknown_format(head, suffix_of(source.path))
    picture: Picture = formats.module(name).read(source)
    if any(source.path.with_suffix(suffix).exists() for suffix in _WORLD_FILES):
        picture = picture.with_metadata(unread=(*picture.metadata.unread, "the place in the world file"))
    return no_data.with_blanks_found(picture, picture.metadata.fill)


def _read_folder(source: Source) -> Picture:
    """Its pictures along a new first axis, in the order of their names. Numbers in those count by value."""
    paths = sorted(
        (path for path in source.path.iterdir() if is_picture_name(path) and not path.name.startswith(".")),
        key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(20), path.name.casefold()),
    )
    if not paths:
        raise InputError("the folder holds no pictures")

    def read(path: Path) -> Picture:
        with reading(path):
            return read_source(Source(path, None, source.max_pixels))

    first = read(paths[0])

    def files() -> Blocks:
        for index, path in enumerate(paths):
            part = read(path)
            if (part.frames.shape, part.frames.dtype) != (first.frames.shape, first.frames.dtype):
                raise InputError(f"{path.name} differs from {paths[0].name} in size or type; move it away")
            if part.valid is not None and part.frames.dtype.kind != "f":
                warn(f"{path}: its marks of missing data do not reach the stack; give them as --mask")
            yield index, part.frames

    own, metadata = first.metadata, replace(first.metadata, native={})
    shape = (len(paths), *own.stack, *first.frames.shape[1:])
    return gather(
        source, [Scene("", f"Q{own.plane_axes}YXS", shape, first.frames.dtype, metadata, files)], "files'"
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
    if suffix_of(path).endswith(".zarr"):
        with reading(path):
            formats.module("microscopes").library("zarr", "OME-Zarr")
        return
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
    path: FileName,
    picture: Picture,
    scale: float | None = None,
    dtype: DTypeLike | None = None,
    progress: Progress = lambda share: None,
) -> int:
    """Write whole or not at all, in `dtype` or the frames' own. Returns how many values were clipped.

    `scale` is the value that becomes white if the type cannot hold the picture's own units.
    """
    _check_shape_fits(path, picture, dtype)
    if suffix_of(path).endswith(".zarr"):
        with atomic_folder(path) as folder:
            return store(formats.Store(folder, progress), path, picture, scale, dtype)
    with atomic_path(path) as temporary, temporary.open("r+b") as file:
        return store(file, path, picture, scale, dtype)
