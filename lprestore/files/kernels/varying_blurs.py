"""A blur that varies over the frame, in a file.

It is a sheet of kernels side by side, and a line of JSON that says how to cut it. Text has that line as its
first, PNG as a text chunk, and .npy and .npz as the field or array "varying_blur" beside "sheet".
"""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.files import arrays
from lprestore.files.kernels.kernel_io import TEXT_SEPARATORS, write_kernel
from lprestore.files.limits import KERNEL_FILE_BYTES
from lprestore.files.output import write_bytes
from lprestore.files.reading import FileName, first_bytes, read_text, reading
from lprestore.operators.convolution.varying import VaryingBlur

Advice = dict[str, Any]
"""The settings that were chosen along with the blur."""

_KEY = "varying_blur"
_VERSION = 1
_PNG = b"\x89PNG"


def write_varying(path: FileName, blur: VaryingBlur, advice: Advice) -> None:
    suffix, sheet, stored = Path(path).suffix.lower(), _sheet(blur), io.BytesIO()
    layout = {"version": _VERSION, "picture": blur.picture_shape, "kernel": blur.kernels.shape[1:]}
    line = json.dumps(layout | {"settings": advice, "cells": blur.cells.tolist()})
    if suffix in TEXT_SEPARATORS:
        np.savetxt(stored, sheet, "%.9g", TEXT_SEPARATORS[suffix], header=f"{_KEY} {line}")
    elif suffix == ".npz":
        np.savez_compressed(stored, sheet=sheet, varying_blur=line.encode())
    elif suffix == ".npy":
        np.save(stored, np.array([(line, sheet)], [(_KEY, f"S{len(line)}"), ("sheet", "f8", sheet.shape)]))
    elif suffix == ".png":
        from PIL import Image, PngImagePlugin

        (notes := PngImagePlugin.PngInfo()).add_text(_KEY, line)
        Image.fromarray(np.rint(sheet * 65535).astype(np.uint16)).save(stored, "PNG", pnginfo=notes)
    else:
        warn(
            f"{path}: holds only a typical kernel of a blur that varies; .npz, .npy, .txt or .png hold it all"
        )
        return write_kernel(path, blur.typical)
    write_bytes(path, stored.getvalue())


def read_varying(source: FileName) -> tuple[VaryingBlur, Advice] | None:
    """None if `source` is any other kind of kernel."""
    path = Path(source)
    if not path.is_file():
        return None
    with reading(path):
        found = _line_and_sheet(path)
        if found is None:
            return None
        try:
            return _parsed(json.loads(found[0]), np.asarray(found[1], np.float64))
        except (ValueError, TypeError, LookupError, ArithmeticError) as error:
            raise InputError(f"this varying blur cannot be read ({error}); save it again") from None


def _sheet(blur: VaryingBlur) -> Array:
    """Each kernel has a peak of 1. With one for each cell, they lie as in the picture."""
    count, rows, columns = blur.kernels.shape
    across = blur.cells.shape[1] if count == blur.cells.size else count
    shades = blur.kernels / blur.kernels.max(axis=(1, 2), keepdims=True)
    return np.asarray(shades.reshape(-1, across, rows, columns).swapaxes(1, 2).reshape(-1, across * columns))


def _line_and_sheet(path: Path) -> tuple[str | bytes, Any] | None:
    head = first_bytes(path)
    if head.startswith(_PNG):
        from PIL import Image

        if _KEY.encode() not in head:
            return None
        with Image.open(path) as picture:
            return picture.info.get(_KEY, ""), np.asarray(picture)
    if arrays.holds_arrays(head):
        found = arrays.read_arrays(path, KERNEL_FILE_BYTES)
        if (record := found.get("array")) is not None and record.dtype.names and record.size == 1:
            found = {name: record[name].reshape(record.dtype[name].shape) for name in record.dtype.names}
        return (found[_KEY].tobytes(), found["sheet"]) if {_KEY, "sheet"} <= set(found) else None
    if f"# {_KEY} ".encode() not in head[: len(_KEY) + 8]:
        return None
    first, *rows = read_text(path, KERNEL_FILE_BYTES).strip().splitlines()
    return first.partition(_KEY)[2], [row.replace(",", " ").split() for row in rows]


def _parsed(layout: dict[str, Any], sheet: Array) -> tuple[VaryingBlur, Advice]:
    if layout["version"] != _VERSION:
        raise ValueError("a later version of lprestore wrote it")
    (rows, columns), (height, width) = map(int, layout["kernel"]), map(int, layout["picture"])
    kernels = sheet.reshape(len(sheet) // rows, rows, -1, columns).swapaxes(1, 2).reshape(-1, rows, columns)
    cells, sums = np.array(layout["cells"], int), kernels.sum(axis=(1, 2), keepdims=True)
    if cells.ndim != 2 or cells.min() < 0 or cells.max() >= len(kernels) or not rows * columns % 2:
        raise ValueError("its cells do not match its kernels")
    if not (np.isfinite(sums) & (sums > 0)).all():
        raise ValueError("a kernel is empty or not finite")
    return VaryingBlur(kernels / sums, cells, (height, width)), dict(layout["settings"])
