"""Reading a picture by its content, and writing one by its name with a warning for whatever is lost."""

import io
import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.errors import InputError, SettingError, collected_warnings, warn, warnings_about
from lprestore.core.iteration import Progress
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.output import atomic_folder, atomic_path
from lprestore.files.pictures import conversion, formats, no_data
from lprestore.files.pictures.formats import WRITABLE, Store, suffix_of
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.settling import NO_OVERRIDES, Overrides, settled
from lprestore.files.pictures.source import Blocks, Scene, Source, gather
from lprestore.files.reading import FileName, first_bytes, is_store, library, naming, reading, split_choice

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

    own, frames = first.metadata, first.frames
    sizes = list(zip(f"Q{own.plane_axes}YXS", (len(paths), *own.stack, *frames.shape[1:]), strict=True))
    return gather(source, [Scene("", sizes, frames.dtype, replace(own, native={}), files)], "files'")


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
            library("zarr", "OME-Zarr")
        return
    corner = picture.cropped(*(range(min(side, 2)) for side in picture.frames.shape[1:3]))
    try:
        with collected_warnings(), naming(path):
            _store(io.BytesIO(), path, corner, None, dtype)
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
            return _store(Store(folder, progress), path, picture, scale, dtype)
    with atomic_path(path) as temporary, temporary.open("r+b") as file:
        return _store(file, path, picture, scale, dtype)


def _store(
    file: IO[bytes] | Store, path: FileName, picture: Picture, scale: float | None, dtype: DTypeLike | None
) -> int:
    """Into `file`, in the format of `path`, with a warning for each loss. Returns how many were clipped."""
    suffix = suffix_of(path)
    form = WRITABLE[suffix]
    picture, clipped = _in_stored_type(path, picture, scale, dtype)
    white = picture.metadata.white
    if white is not None and form.module == "netpbm" and suffix != ".pfm":
        clipped += int(np.count_nonzero(picture.frames > white))
    if suffix == ".webp" and picture.frames.shape[3] == 1:
        if picture.metadata.icc_profile:  # one for gray, which colours may not carry
            unread = (*picture.metadata.unread, "the colour profile")
            picture = picture.with_metadata(icc_profile=None, unread=unread)
        warn(f"{path}: .webp has no gray, so the picture is stored as three equal colours")
    stored = conversion.with_matching_alpha(picture) if form.alpha else no_data.without_alpha(picture)
    kept = formats.module(form.module).write(file, stored, suffix)
    if lost := _losses(picture, kept):
        warn(f"{path}: is written without {lost}")
    return clipped


def _in_stored_type(
    path: FileName, picture: Picture, scale: float | None, asked: DTypeLike | None
) -> tuple[Picture, int]:
    if picture.frames.dtype.kind == "b":
        picture = picture.with_frames(picture.frames * np.uint8(255))
    suffix, own = suffix_of(path), picture.frames.dtype
    types = WRITABLE[suffix].types
    dtype = np.dtype(asked if asked is not None else own if not types or own in types else types[-1])
    if dtype == own:
        return picture, 0
    picture = no_data.with_blanks_found(picture, fill=None)
    if dtype.kind == "f" or (asked is not None and conversion.holds_units(dtype, picture, scale)):
        (picture, clipped), how = conversion.in_own_units(picture, dtype), str(dtype)
        if asked is not None:
            return picture, clipped
    else:
        picture, clipped, how = conversion.stretched(picture, dtype, scale)
    if asked is None:
        warn(f"{path}: {suffix} cannot hold {own}, so it is converted to {how}; .tif keeps every value")
    else:
        warn(f"{path}: {dtype} cannot hold the picture's own units, so it is converted to {how}")
    return picture, clipped


def _losses(picture: Picture, kept: Collection[str]) -> str | None:
    """What a file lacks whose writer `kept` these of the picture's fields and native parts, in words."""
    metadata = picture.metadata
    calibrated = metadata.pixel_size is not None
    held = {
        "alpha": (picture.alpha is not None, "the alpha channel"),
        "valid": (picture.valid is not None, "the marks of missing data"),
        "icc_profile": (bool(metadata.icc_profile), "the colour profile"),
        "exif": (bool(metadata.exif), "the EXIF data"),
        "xmp": (bool(metadata.xmp), "the XMP data"),
        "resolution": (metadata.resolution is not None and not calibrated, "the resolution"),
        "pixel_size": (calibrated, "the pixel size"),
        "axes": (bool(set(metadata.axes) - set("QIYXS")), "the names of the axes"),
        "optics": (bool(metadata.optics), "the optics"),
        "channel_names": (bool(metadata.channel_names), "the channel names"),
        "position_names": (bool(metadata.position_names), "the scenes' names"),
        "row_order": (metadata.row_order == "BOTTOM-UP", "the row order, so viewers show it upside down"),
    }
    lost = [name for key, (present, name) in held.items() if present and key not in kept]
    native = {key: part.names for key, part in metadata.native.items() if key not in kept}
    lost += [*(name for names in native.values() for name in names), *metadata.unread]
    if not lost:
        return None
    return f"{', '.join(lost[:-1])} and {lost[-1]}" if len(lost) > 1 else lost[0]
