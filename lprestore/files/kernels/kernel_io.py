"""Reading kernels and PSFs, 2-D or 3-D, from shapes, tables, arrays and pictures, and writing them."""

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError, SettingError, suggest
from lprestore.files import arrays
from lprestore.files.limits import ARRAY_COUNT, KERNEL_FILE_BYTES, check_kernel_size
from lprestore.files.output import write_bytes, write_text
from lprestore.files.pictures import formats, picture_io
from lprestore.files.pictures.layout import split_channels
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import FileName, first_bytes, read_text, reading, split_choice
from lprestore.files.tables import as_grid, parse_named_columns
from lprestore.psf import shapes
from lprestore.psf.geometry import side_by_side

TEXT_SEPARATORS = {".txt": " ", ".csv": ",", ".tsv": "\t"}
# Each as it is written, how many numbers it takes, and how far it reaches in units of its size.
_SHAPES = {
    "gaussian": ("gaussian:SIGMA", (1, 2, 3), shapes.GAUSSIAN_REACH),
    "disk": ("disk:RADIUS", (1,), 1),
    "motion": ("motion:LENGTH,ANGLE", (2,), 0.5),
    "moffat": ("moffat:FWHM[,BETA]", (1, 2), shapes.MOFFAT_REACH),
    "airy": ("airy:RADIUS", (1,), shapes.AIRY_REACH),
}
FORMS = ", ".join(form for form, _, _ in _SHAPES.values())
# Two letters at least, so that a Windows drive is no shape.
_SHAPE = re.compile(r"\s*([a-z]{2,})\s*(?::([^/\\]*))?", re.IGNORECASE)
_LEAST_SIZE = 1e-3


def read_whole_kernel(source: FileName) -> Picture:
    """A shape or a file with all its planes and colours in float64, and its pixel size where it has one."""
    path, choice = split_choice(source)
    if looks_like_shape(str(source)) and not path.is_file():
        shape = shape_kernel(str(source))
        return _of_array(shape, "ZYX"[-shape.ndim :])
    if not path.exists():
        raise InputError(f"{source}: no such file; a kernel is a file or one of {FORMS}")
    with reading(path):
        kernel = _read(path, choice)
        check_kernel_size(kernel.frames.shape[1:3])
        frames = kernel.frames.astype(np.float64)
        return kernel.with_frames(frames[..., :1] if (frames == frames[..., :1]).all() else frames)


def check_kernel_name(path: FileName) -> None:
    if Path(path).suffix.lower() not in (*TEXT_SEPARATORS, ".npz") and not picture_io.can_write(path):
        raise SettingError(f"{path}: a kernel is saved as .txt, .csv, .npy, .npz or a picture such as .png")


def write_kernel(path: FileName, kernel: Array) -> None:
    """Text and .npy are exact. In a picture the largest entry is white, with 16 bits if possible."""
    check_kernel_name(path)
    suffix = Path(path).suffix.lower()
    if suffix in TEXT_SEPARATORS:
        text = io.StringIO()
        np.savetxt(text, kernel, "%.17g", TEXT_SEPARATORS[suffix])
        write_text(path, text.getvalue())
    elif suffix in (".npy", ".npz"):
        (np.save if suffix == ".npy" else np.savez)(stored := io.BytesIO(), kernel)
        write_bytes(path, stored.getvalue())
    else:
        shades = np.maximum(kernel, 0) / kernel.max()
        types = formats.WRITABLE[formats.suffix_of(path)].types or (np.uint16,)
        if np.dtype(types[-1]).kind == "u":
            shades = np.rint(shades * np.iinfo(types[-1]).max)
        picture_io.write_picture(path, Picture.of(shades.astype(types[-1])))


def _read(path: Path, choice: str | None) -> Picture:
    # A pipe can be read only once, so it is taken for text unseen.
    head = first_bytes(path) if path.is_file() else b""
    if arrays.holds_arrays(head) or (path.suffix.lower() in arrays.SUFFIXES and b"\0" in head):
        return _chosen_array(arrays.read_arrays(path, KERNEL_FILE_BYTES), choice, path)
    if picture_io.holds_picture(head) or picture_io.is_picture_name(path):
        source = Source(path, choice, is_kernel=True)
        kernel, choice = _as_weights(picture_io.read_source(source)), source.choice
    else:
        kernel = _of_array(as_grid(*parse_named_columns(read_text(path, KERNEL_FILE_BYTES))))
    if choice is None:
        return kernel
    plane = arrays.choose(_numbered(kernel.frames), choice, path, "kernel")
    return kernel.with_frames(np.atleast_3d(plane)[None])


def _as_weights(picture: Picture) -> Picture:
    """What is transparent weighs nothing. A fill value is an error later, as NaN is."""
    frames = picture.frames if picture.blank is None else np.where(picture.blank, np.nan, picture.frames)
    if picture.metadata.fill == 0:
        frames = np.nan_to_num(frames)
    if picture.alpha is not None and np.ptp(picture.alpha) > 0:
        frames = frames * picture.alpha.astype(np.float64)
    return Picture(frames, None, picture.metadata)


def _chosen_array(found: dict[str, Array], choice: str | None, path: Path) -> Picture:
    """By its name, or one plane by "NAME.3" or by its place among all planes."""
    numeric = {name: array for name, array in found.items() if array.dtype.kind in "biuf" and array.size}
    # A size or a noise level saved beside a kernel is no kernel.
    tables = {name: array for name, array in numeric.items() if array.size > 1} or numeric
    if tables and (choice is None or choice.lower() in map(str.lower, tables)):
        return _of_array(as_grid(arrays.choose(tables, choice, path, "kernel")))
    planes: dict[str, Array] = {}
    for name, array in tables.items():
        frames = _of_array(array).frames
        planes |= _numbered(frames.swapaxes(0, 3) if len(frames) == 1 else frames, name)
    return _of_array(as_grid(arrays.choose(planes, choice, path, "kernel")))


def _numbered(frames: Array, name: str = "") -> dict[str, Array]:
    if len(frames) > ARRAY_COUNT:
        raise InputError(f"it holds {len(frames):,} planes, past the limit of {ARRAY_COUNT:,}")
    planes = frames[..., 0] if frames.shape[3] == 1 else frames
    if name and len(planes) == 1:
        return {name: planes[0]}
    return {f"{name}.{number}".lstrip("."): plane for number, plane in enumerate(planes, 1)}


def _of_array(array: Array, axes: str = "") -> Picture:
    """A stack's planes lie along its first axis, or along the last where only the first two are equal.

    As in a picture, a last axis of three holds colours.
    """
    if array.ndim == 4 and 1 in array.shape[:2] and min(array.shape[2:]) > 1:
        metadata = Metadata(axes="CZYX", stack=array.shape[:2], axes_are_certain=True)
        return Picture(array.reshape(-1, *array.shape[2:], 1), None, metadata)
    values = np.atleast_2d(array if array.ndim <= 2 else array.squeeze())
    if not axes:
        last_counts = values.ndim == 3 and values.shape[0] == values.shape[1] != values.shape[2]
        is_rgb = values.ndim > 2 and values.shape[-1] == 3 and min(values.shape[-3:-1]) > 3
        values = np.moveaxis(values, 2, 0) if last_counts and not is_rgb else values
        axes = ("YXS" if is_rgb else "YX").rjust(values.ndim, "Q")
    values = values if axes.endswith("S") else values[..., None]
    metadata = Metadata(axes=axes[-values.ndim :], stack=values.shape[:-3])
    return Picture(values.reshape(-1, *values.shape[-3:]), None, metadata)


def read_psfs(source: FileName) -> tuple[list[Float64], Metadata]:
    """A PSF for each channel, not yet prepared. Colours, and every axis but the depth, count channels."""
    picture = read_whole_kernel(source)
    return split_channels(picture.frames, picture.metadata, picture.metadata.plane_axes), picture.metadata


def check_psfs_fit(path: FileName, count: int, dimensions: int) -> None:
    """Find out before the work whether the format of `path` holds this many PSFs of so many axes."""
    check_kernel_name(path)
    if (count > 1 or dimensions > 2) and not _holds_stacks(path):
        what = "a 3-D PSF" if dimensions > 2 else "a PSF for each channel"
        raise InputError(f"{path}: {Path(path).suffix} cannot hold {what}; write .tif, .fits or .npy")


def write_psfs(path: FileName, psfs: Sequence[Float64], like: Metadata) -> None:
    """As float32, with the pixel size, optics and row order of `like`. Smaller PSFs get margins of zeros."""
    check_psfs_fit(path, len(psfs), psfs[0].ndim)
    suffix = formats.suffix_of(path)
    if len(psfs) == 1 and psfs[0].ndim == 2 and (suffix == ".npy" or not _holds_stacks(path)):
        return write_kernel(path, psfs[0])
    values = side_by_side([each.reshape(-1, *each.shape[-2:]) for each in psfs], axis=1).astype(np.float32)
    if suffix == ".npy":
        # It names no axes, so whatever a reader might mistake is spelt out as (channels, z, y, x).
        is_plain = len(psfs) == 1 and _of_array(values[:, 0]).frames.shape == (*values[:, 0].shape, 1)
        np.save(stored := io.BytesIO(), values[:, 0] if is_plain else values.swapaxes(0, 1))
        return write_bytes(path, stored.getvalue())
    sizes = {letter: length for letter, length in zip("ZC", values.shape, strict=False) if length > 1}
    metadata = Metadata(
        axes="".join(sizes) + "YX",
        stack=tuple(sizes.values()),
        pixel_size=like.pixel_size,
        # A PSF reads back the same without them, so FITS need not warn that it has no place for them.
        optics=() if "fits" in formats.WRITABLE[suffix].module else like.optics,
        row_order=like.row_order,
    )
    picture_io.write_picture(path, Picture(values.reshape(-1, *values.shape[-2:], 1), None, metadata))


def _holds_stacks(path: FileName) -> bool:
    return picture_io.can_write(path) and formats.WRITABLE[formats.suffix_of(path)].stacks


def looks_like_shape(text: str) -> bool:
    shape = _SHAPE.fullmatch(text)
    return shape is not None and (shape[2] is not None or shape[1].lower() in _SHAPES)


def shape_kernel(text: str) -> Float64:
    """The kernel, odd-sized and with a sum of 1. It is (z, y, x) for gaussian:X,Y,Z, and otherwise 2-D."""
    name, _, arguments = (part.strip().lower() for part in text.partition(":"))
    if name not in _SHAPES:
        raise SettingError(f"the kernel {text!r} is neither a file nor a shape; {suggest(name, _SHAPES)}")
    form, counts, reach = _SHAPES[name]
    try:
        numbers = [float(each) for each in arguments.split(",")]
    except ValueError:
        numbers = []
    count = len(numbers) if name == "gaussian" else 1
    sizes, others = numbers[:count][::-1], numbers[count:]
    if len(numbers) not in counts or not all(map(math.isfinite, numbers)) or min(sizes) <= 0:
        form += ", gaussian:X,Y or gaussian:X,Y,Z" if name == "gaussian" else ""
        raise SettingError(
            f"the kernel {text!r} must be written {form}, with a size above 0 and decimal points"
        )
    if name == "moffat" and others and others[0] <= 1:
        raise SettingError(f"the kernel {text!r} needs a BETA above 1; from 2.5 to 5 is usual")
    sizes = [max(size, _LEAST_SIZE) for size in sizes]
    try:
        check_kernel_size([2 * reach * size + 3 for size in (sizes * 2 if count == 1 else sizes)])
    except InputError as error:
        raise SettingError(f"{text}: {error}") from None
    kernel: Float64 = getattr(shapes, name)(*sizes, *others)
    return kernel
