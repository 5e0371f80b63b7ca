"""A picture's axes: which is the depth, which the channels, and how a file's order maps to the frames."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.core.paging import loaded
from lprestore.core.stopping import stop_if_asked
from lprestore.files import scratch
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture

_BLOCK_BYTES = 1 << 24


def from_axes(array: Array, axes: str, colour: bool, metadata: Metadata) -> tuple[Array, Metadata]:
    """(planes, rows, columns, samples), and how to get back. Unless `colour`, samples count as planes."""
    if array.dtype.kind not in "biuf":
        raise InputError(f"the pixels are of type {array.dtype}; save them as real numbers")
    if "S" not in axes:
        array = array[..., None]
    elif colour:
        array = np.moveaxis(array, axes.index("S"), -1)
    else:
        array = np.moveaxis(array, axes.index("S"), -3)[..., None]
    samples = array.reshape(-1, *array.shape[-3:])
    if samples.dtype.kind == "b":
        samples = scratch.converted(samples, lambda bits: bits * np.uint8(255))
    elif not samples.dtype.isnative:
        samples = scratch.converted(samples, loaded)
    return samples, replace(metadata, axes=axes, stack=array.shape[:-3])


def to_axes(picture: Picture) -> tuple[str, tuple[int, ...]]:
    """The axes and the shape to store: those that the picture came with, where they still fit."""
    _, rows, columns, channels = picture.frames.shape
    samples = channels + (picture.alpha is not None)
    axes, stack = picture.metadata.axes or "YX", list(picture.metadata.stack)
    if samples > 1 and "S" not in axes:
        axes += "S"
    if "S" in axes and len(stack) == len(axes) - 2:
        samples = stack.pop()
    lengths = {"Y": rows, "X": columns, "S": samples}
    return axes, tuple(lengths[axis] if axis in lengths else stack.pop(0) for axis in axes)


def write_raw(file: IO[bytes], picture: Picture) -> None:
    """Write the values in the order of `to_axes`, a block at a time."""
    axes, shape = to_axes(picture)
    parts = [picture.frames] if picture.alpha is None else [picture.frames, picture.alpha]
    if axes.endswith("S"):
        group = shape[-1] // sum(part.shape[3] for part in parts)
        firsts = range(0, len(picture.frames), group)
        pages = [[part[plane] for plane in range(at, at + group) for part in parts] for at in firsts]
    else:
        planes = (part[plane] for plane in range(len(picture.frames)) for part in parts)
        pages = [[each[..., sample, None]] for each in planes for sample in range(each.shape[2])]
    for page in pages:
        for block in _blocks(page):
            stop_if_asked()
            file.write(block.data)


def _blocks(page: list[Array]) -> Iterator[Array]:
    step = max(_BLOCK_BYTES // sum(part[0].nbytes for part in page), 1)
    for top in range(0, len(page[0]), step):
        parts = [loaded(part[top : top + step]) for part in page]
        yield parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)


def channel_axis(letters: str, lengths: tuple[int, ...], depth: int | None, count: int) -> int | None:
    """The axis that holds `count` channels: C, or else an unnamed one."""
    fitting = [axis for axis, length in enumerate(lengths) if length == count and axis != depth]
    candidates = [axis for letter in "QC" for axis in fitting if letters[axis] == letter]
    return candidates[-1] if candidates else None


def split_channels(frames: Array, metadata: Metadata, along: str) -> list[Array]:
    """A plane or volume for each colour and each place on the axes named in `along`; of others, the first."""
    depth = metadata.depth_axis
    letters = metadata.plane_axes
    kept = [slice(None if axis == depth or letter in along else 1) for axis, letter in enumerate(letters)]
    shaped = frames.reshape(*metadata.stack, *frames.shape[1:])[tuple(kept)]
    by_colour = np.moveaxis(shaped if depth is None else np.moveaxis(shaped, depth, -4), -1, 0)
    return list(by_colour.reshape(-1, *by_colour.shape[-2 if depth is None else -3 :]))
