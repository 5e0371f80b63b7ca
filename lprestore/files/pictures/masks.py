"""Masks, which are true or not zero where the data is valid."""

from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError, warn
from lprestore.files import arrays
from lprestore.files.limits import MAX_PIXELS, TABLE_BYTES
from lprestore.files.pictures import picture_io
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import FileName, first_bytes, read_text, reading, split_choice
from lprestore.files.tables import parse_number_table


def read_mask(name: FileName, max_pixels: int = MAX_PIXELS) -> Mask:
    """(rows, columns) from a picture or a table; a stack's planes come first. An array keeps its shape."""
    path, choice = split_choice(name)
    with reading(path):
        head = first_bytes(path)
        if arrays.holds_arrays(head) or (path.suffix.lower() in arrays.SUFFIXES and b"\0" in head):
            return _is_set(arrays.read_array(name))
        if picture_io.holds_picture(head) or picture_io.is_picture_name(path):
            source = Source(path, choice, max_pixels)
            planes = _of_picture(picture_io.read_source(source), path, lossy=head.startswith(b"\xff\xd8"))
            if source.choice is not None:
                return arrays.choose({str(n): each for n, each in enumerate(planes, 1)}, choice, path, "mask")
            return planes[0] if len(planes) == 1 else planes
        return _is_set(parse_number_table(read_text(path, TABLE_BYTES)))


def mask_for(picture: Picture, name: FileName, max_pixels: int = MAX_PIXELS) -> Mask:
    """A mask of the frames' shape. One plane serves every plane and colour, and one volume every channel."""
    mask, (planes, rows, columns, channels) = read_mask(name, max_pixels), picture.frames.shape
    stack, axes = picture.metadata.stack, picture.metadata.plane_axes
    if mask.shape == (rows, columns, channels):
        return np.broadcast_to(mask, picture.frames.shape)
    if mask.shape == (rows, columns, planes) and "S" in picture.metadata.axes:
        mask = np.moveaxis(mask, 2, 0)
    if mask.shape[-2:] == (rows, columns):
        mask = mask.reshape(-1, rows, columns, 1)
        if len(mask) in (1, planes):
            return np.broadcast_to(mask, picture.frames.shape)
        if (len(mask), "Z") in zip(stack, axes, strict=True):
            volume = mask.reshape(*(len(mask) if axis == "Z" else 1 for axis in axes), rows, columns, 1)
            return np.broadcast_to(volume, (*stack, rows, columns, channels)).reshape(picture.frames.shape)
    size = " x ".join(map(str, mask.squeeze().shape[::-1]))
    depth = f" x {planes}" if planes > 1 else ""
    raise InputError(
        f"{name}: the mask is {size} but the picture is {columns} x {rows}{depth}; they must match"
    )


def _is_set(values: Array) -> Mask:
    return np.asarray(np.abs(values) > 0 if values.dtype.kind in "fc" else values != 0)


def _of_picture(picture: Picture, path: Path, lossy: bool) -> Mask:
    """The stored values count, not the shown ones: tifffile and ImageJ save masks with white at 0."""
    frames = picture.frames
    if picture.metadata.inverted:
        frames = 1 - frames if frames.dtype.kind == "f" else ~frames
    if lossy:
        warn(f"{path}: JPEG leaves ripples in a mask, so only its brighter half counts as valid; use PNG")
        frames = frames > frames.max() // 2
    mask = np.asarray(_is_set(frames).any(axis=3))
    if picture.valid is None:
        return mask
    valid = np.asarray(picture.valid.all(axis=3))
    # A shape that is painted in black on a transparent ground is all in the alpha channel.
    return valid if picture.alpha is not None and not mask.any() else mask & valid
