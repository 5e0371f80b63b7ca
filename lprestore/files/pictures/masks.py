"""Masks, which are true or not zero where the data is valid."""

from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError, warn, warnings_about
from lprestore.files import arrays
from lprestore.files.limits import MAX_PIXELS, TABLE_BYTES
from lprestore.files.pictures import picture_io
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import FileName, first_bytes, read_text, reading, split_choice
from lprestore.files.tables import parse_number_table

# A mask with fewer shades between 0 and its highest value holds labels, and has no soft edge.
_LEAST_SOFT_SHADES = 3


def read_mask(name: FileName, max_pixels: int = MAX_PIXELS, invert: bool = False) -> Mask:
    """(rows, columns) from a picture or a table; a stack's planes come first. An array keeps its shape."""
    path, choice = split_choice(name)
    with reading(path), warnings_about(path):
        return valid_in(_weights(name, path, choice, max_pixels), invert)


def valid_in(mask: Array, invert: bool = False) -> Mask:
    """Where a mask is not 0, or is 0 with `invert`. The gray rim of a soft one is valid in neither case."""
    weights = np.abs(np.nan_to_num(mask))
    if invert:
        return np.asarray(weights == 0)
    full = weights == weights.max(initial=0)
    rim = weights[~full & (weights > 0)]
    if rim.size < np.count_nonzero(full) and len(np.unique(rim)) >= _LEAST_SOFT_SHADES:
        warn(f"the mask has soft edges, and its {rim.size:,} gray pixels count as damaged too")
        return np.asarray(full)
    return np.asarray(weights > 0)


def _weights(name: FileName, path: Path, choice: str | None, max_pixels: int) -> Array:
    head = first_bytes(path)
    if arrays.holds_arrays(head) or (path.suffix.lower() in arrays.SUFFIXES and b"\0" in head):
        return arrays.read_array(name)
    if not (picture_io.holds_picture(head) or picture_io.is_picture_name(path)):
        return parse_number_table(read_text(path, TABLE_BYTES))
    source = Source(path, choice, max_pixels)
    planes = _of_picture(picture_io.read_source(source), path, lossy=head.startswith(b"\xff\xd8"))
    if source.choice is not None:
        return arrays.choose({str(n): each for n, each in enumerate(planes, 1)}, choice, path, "mask")
    return planes[0] if len(planes) == 1 else planes


def mask_for(picture: Picture, name: FileName, max_pixels: int = MAX_PIXELS, invert: bool = False) -> Mask:
    """A mask of the frames' shape. One plane serves every plane and colour, and one volume every channel."""
    mask, (planes, rows, columns, channels) = read_mask(name, max_pixels, invert), picture.frames.shape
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


def _of_picture(picture: Picture, path: Path, lossy: bool) -> Array:
    """The stored values count, not the shown ones: tifffile and ImageJ save masks with white at 0."""
    frames = picture.frames
    if picture.metadata.inverted:
        frames = 1 - frames if frames.dtype.kind == "f" else ~frames
    if lossy:
        warn(f"{path}: JPEG leaves ripples in a mask, so only its brighter half counts as valid; use PNG")
        frames = frames > frames.max() // 2
    weights = np.abs(np.nan_to_num(frames)).max(axis=3)
    if picture.alpha is not None:
        # A shape that is painted in black on a transparent ground is all in the alpha channel.
        opacity = picture.alpha[..., 0].astype(np.float32)
        weights = opacity * weights if (opacity * weights).any() else opacity
    return np.asarray(weights if picture.valid is None else weights * picture.valid.all(axis=3))
