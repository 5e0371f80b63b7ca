"""Kernels from shapes, tables, arrays and pictures, and back into files."""

import io
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError, SettingError
from lprestore.files import arrays, kernel_shapes, picture_io
from lprestore.files.kernel_text import parse_kernel_text
from lprestore.files.limits import ARRAY_COUNT, KERNEL_FILE_BYTES, check_kernel_size
from lprestore.files.output import atomic_path, write_text
from lprestore.files.reading import FileName, first_bytes, read_text, reading, split_choice

_TEXT_SEPARATORS = {".txt": " ", ".csv": ",", ".tsv": "\t"}


def read_kernel(source: FileName) -> Float64:
    """The 2-D kernel of a shape or a file, as it stands. "FILE:NAME" or "FILE:3" picks one of several."""
    path, choice = split_choice(source)
    if kernel_shapes.looks_like_shape(str(source)) and not path.is_file():
        return kernel_shapes.shape_kernel(str(source))
    if not path.exists():
        raise InputError(
            f"{source}: no such file; a kernel is a file or one of {', '.join(kernel_shapes.FORMS.values())}"
        )
    with reading(path):
        kernel = arrays.choose(_candidates(path), choice, path, "kernel")
        check_kernel_size(kernel.shape)
        return np.array(kernel, np.float64)


def check_kernel_name(path: FileName) -> None:
    if Path(path).suffix.lower() not in (*_TEXT_SEPARATORS, *picture_io.WRITABLE):
        raise SettingError(f"{path}: a kernel is saved as .txt, .csv, .npy or a picture such as .png")


def write_kernel(path: FileName, kernel: Array) -> None:
    """Text and .npy are exact. In a picture the largest entry is white, with 16 bits if possible."""
    check_kernel_name(path)
    suffix = Path(path).suffix.lower()
    if suffix in _TEXT_SEPARATORS:
        text = io.StringIO()
        np.savetxt(text, kernel, "%.17g", _TEXT_SEPARATORS[suffix])
        write_text(path, text.getvalue())
    elif suffix == ".npy":
        with atomic_path(path) as temporary, temporary.open("wb") as file:
            np.save(file, kernel)
    else:
        shades = np.maximum(kernel, 0) / kernel.max()
        types = picture_io.WRITABLE[suffix].types or (np.uint16,)
        if np.dtype(types[-1]).kind == "u":
            shades = np.rint(shades * np.iinfo(types[-1]).max)
        picture_io.write_picture(path, picture_io.Picture.of(shades.astype(types[-1])))


def _candidates(path: Path) -> dict[str, Array]:
    # A pipe can be read only once, so it is taken for text unseen.
    head = first_bytes(path) if path.is_file() else b""
    if arrays.holds_arrays(head) or (path.suffix.lower() in arrays.SUFFIXES and b"\0" in head):
        found = arrays.read_arrays(path, KERNEL_FILE_BYTES)
        numeric = {name: array for name, array in found.items() if array.dtype.kind in "biuf" and array.size}
        # A size or a noise level saved beside a kernel is no kernel.
        tables = {name: array for name, array in numeric.items() if array.size > 1} or numeric
        return {key: plane for name, array in tables.items() for key, plane in _planes(name, array).items()}
    if picture_io.holds_picture(head) or picture_io.is_picture_name(path):
        picture = picture_io.read_picture(path, KERNEL_FILE_BYTES)
        check_kernel_size(picture.frames.shape[1:3])
        shades = picture.frames[..., 0] if picture.frames.shape[3] == 1 else picture.frames.mean(axis=3)
        if picture.alpha is not None and np.ptp(picture.alpha) > 0:
            shades = shades * picture.alpha[..., 0].astype(np.float64)
        return _planes("", shades)
    return {"1": parse_kernel_text(read_text(path, KERNEL_FILE_BYTES))}


def _planes(name: str, array: Array) -> dict[str, Array]:
    """A stack's planes lie along its first axis, or along the last where only the first two are equal."""
    if array.ndim <= 2:
        return {name: np.atleast_2d(array)}
    stack = array.squeeze() if name and array.squeeze().ndim > 1 else array
    if name and stack.ndim == 3 and stack.shape[0] == stack.shape[1] != stack.shape[2]:
        stack = np.moveaxis(stack, 2, 0)
    stack = stack.reshape(-1, *stack.shape[-2:])
    if len(stack) > ARRAY_COUNT:
        raise InputError(f"it holds {len(stack):,} planes, past the limit of {ARRAY_COUNT:,}")
    if len(stack) == 1:
        return {name or "1": stack[0]}
    return {f"{name}.{number}".lstrip("."): plane for number, plane in enumerate(stack, 1)}
