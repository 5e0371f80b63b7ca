"""A file's PSFs, 2-D or 3-D, one for each channel."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError
from lprestore.files.kernels.kernel_io import check_kernel_name, read_whole_kernel, write_kernel
from lprestore.files.pictures import picture_io
from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.stack_axes import depth_axis
from lprestore.files.reading import FileName
from lprestore.psf.origin import side_by_side


def read_psfs(source: FileName) -> tuple[list[Float64], PixelSize | None]:
    """As they stand. Colours, and every axis but the depth, count channels."""
    picture = read_whole_kernel(source)
    metadata, (_, rows, columns, colours) = picture.metadata, picture.frames.shape
    values = np.moveaxis(picture.frames, 3, 0).reshape(colours, *metadata.stack, rows, columns)
    depth = depth_axis(metadata.plane_axes, metadata.stack)
    if depth is None:
        return list(values.reshape(-1, rows, columns)), metadata.pixel_size
    volumes = np.moveaxis(values, depth + 1, -3).reshape(-1, metadata.stack[depth], rows, columns)
    return list(volumes), metadata.pixel_size


def check_psfs_fit(path: FileName, count: int, dimensions: int) -> None:
    """Find out before the work whether the format of `path` holds this many PSFs of so many axes."""
    check_kernel_name(path)
    if (count > 1 or dimensions > 2) and not _holds_stacks(path):
        what = "a 3-D PSF" if dimensions > 2 else "a PSF for each channel"
        raise InputError(f"{path}: {Path(path).suffix} cannot hold {what}; write .tif, .fits or .npy")


def write_psfs(
    path: FileName, psfs: Sequence[Float64], pixel_size: PixelSize | None = None, optics: Optics | None = None
) -> None:
    """TIFF and FITS keep the values, as float32, with the pixel size. Smaller PSFs get margins of zeros."""
    check_psfs_fit(path, len(psfs), psfs[0].ndim)
    if (
        len(psfs) == 1
        and psfs[0].ndim == 2
        and (Path(path).suffix.lower() == ".npy" or not _holds_stacks(path))
    ):
        write_kernel(path, psfs[0])
        return
    values = side_by_side(psfs, axis=-3).astype(np.float32)
    counted = [
        (letter, length) for letter, length in zip("CZ", values.shape[-3::-1], strict=False) if length > 1
    ]
    metadata = Metadata(
        axes="".join(letter for letter, _ in counted[::-1]) + "YX",
        stack=tuple(length for _, length in counted[::-1]),
        pixel_size=pixel_size,
        optics=optics or Optics(),
    )
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        # Only TIFF has a place for them, and a PSF reads back the same without.
        metadata = replace(metadata, axes="YX".rjust(len(metadata.axes), "Q"), optics=Optics())
    picture_io.write_picture(path, Picture(values.reshape(-1, *values.shape[-2:], 1), None, metadata))


def _holds_stacks(path: FileName) -> bool:
    return picture_io.can_write(path) and picture_io.WRITABLE[picture_io.suffix_of(path)].stacks
