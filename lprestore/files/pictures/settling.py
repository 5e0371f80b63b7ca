"""Settling a picture's axes, voxel size and white: by the user's flags, else by the file, else by a guess."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.core.paging import value_range
from lprestore.files.pictures.layout import to_axes
from lprestore.files.pictures.metadata import POSITION, Metadata, PixelSize
from lprestore.files.pictures.picture import Picture

_MOST_INTERLEAVED = 6
# Pages of one channel differ at most this much as those of two channels do.
_INTERLEAVED_RATIO = 0.5
_BIN, _MOST_PAGES, _MOST_SIDE = 4, 60, 512
_MOSAIC_SIDE = 256
_LEAST_MOSAIC_SIDE = 24
# By chance the signs agree to about 1 / side.
_LEAST_AGREEMENT = 0.3
# Of the picture's contrast. Less is dithering, or a sensor's read-out pattern.
_LEAST_MOSAIC_DEPTH = 0.01
_DEMOSAIC = "demosaic (debayer) it first, and restore the colour picture"


@dataclass(frozen=True)
class Overrides:
    """What the user typed about a file. Lengths are in nanometres."""

    axes: str | None = None
    pixel_size: float | None = None
    z_step: float | None = None

    def voxel(self, stated: PixelSize | None) -> PixelSize | None:
        """The stated size with the typed ones in its place."""
        if self.pixel_size:
            stated = PixelSize(self.pixel_size / 1e3, self.pixel_size / 1e3, stated.z if stated else None)
        return replace(stated, z=self.z_step / 1e3) if stated and self.z_step else stated


NO_OVERRIDES = Overrides()


def settled(picture: Picture, typed: Overrides) -> Picture:
    _check_for_mosaic(picture)
    picture = _with_typed_axes(picture, typed.axes) if typed.axes else _with_guessed_axes(picture)
    metadata = picture.metadata
    white = metadata.white or _white(picture)
    return picture.with_metadata(pixel_size=typed.voxel(metadata.pixel_size), white=white)


def interleaved_channels(pages: Array) -> int | None:
    """How many channels take turns in (pages, rows, columns, 1), if pages so far apart are the most alike."""
    first = max(len(pages) - _MOST_PAGES, 0) // 2
    steps = [-(-side // _MOST_SIDE) for side in pages.shape[1:3]]
    sample = np.nan_to_num(pages[first : first + _MOST_PAGES, :: steps[0], :: steps[1], 0].astype(np.float32))
    for axis in (1, 2):  # binned, so that noise counts for little
        sample = np.add.reduceat(sample, range(0, sample.shape[axis], _BIN), axis)
    periods = range(1, min(_MOST_INTERLEAVED, len(sample) // 3) + 1)
    changes = [float(np.abs(sample[period:] - sample[:-period]).mean()) for period in periods]
    for period in periods[1:]:
        if len(pages) % period == 0 and changes[period - 1] < _INTERLEAVED_RATIO * min(changes[: period - 1]):
            return period
    return None


def _white(picture: Picture) -> int | None:
    """A photograph's white is that of its type, however dark it is. A measurement has none."""
    metadata, dtype = picture.metadata, picture.frames.dtype
    is_tagged = metadata.light == "srgb" or bool(metadata.icc_profile)
    if dtype != np.uint16 or metadata.from_microscope or "fits" in metadata.native:
        return 1 if is_tagged and dtype.kind == "f" and value_range(picture.frames)[1] <= 1 else None
    # A camera's 12 bits in an untagged file of 16 would be black.
    is_viewable = picture.frames.shape[3] == 3 or "png" in metadata.native
    return 65535 if is_tagged or (is_viewable and value_range(picture.frames)[1] > 4095) else None


def _with_guessed_axes(picture: Picture) -> Picture:
    metadata, (planes, rows, columns, _) = picture.metadata, picture.frames.shape
    is_unnamed = metadata.axes.endswith("QYX") and not metadata.axes_are_certain
    if "fits" in metadata.native and is_unnamed and metadata.stack[-1] == 3:
        warn("its three planes are taken for colours; if they are not, give --axes ZYX or TYX")
        return picture.with_metadata(axes=metadata.axes[:-3] + "CYX")
    if metadata.plane_axes == "Q" and 4 * columns <= min(planes, rows):
        warn(
            f"is read as {planes} planes, each {columns} pixels wide; if its last axis holds channels, "
            "give --axes YXC"
        )
    return picture


def _with_typed_axes(picture: Picture, typed: str) -> Picture:
    """`typed` has a letter for each of the file's axes, or for each of those into which its pages split."""
    own, shape = to_axes(picture)
    named = re.findall(r"([A-Z])(\d*)", typed)
    letters = "".join(letter for letter, _ in named)
    has_colours = picture.frames.shape[3] + (picture.alpha is not None) > 1
    spares_samples = letters.endswith(("YX", "YXC")) if own[-1] == "S" else len(letters) < len(own)
    keeps_colours = has_colours and spares_samples
    if keeps_colours:
        letters, named = (letters[:-1], named[:-1]) if letters[-1] == "C" else (letters, named)
        shape = tuple(length for axis, length in zip(own, shape, strict=True) if axis != "S")
    elif picture.alpha is not None:
        picture = Picture(np.concatenate([picture.frames, picture.alpha], axis=3), None, picture.metadata)
    if own[0] == POSITION and len(letters) < len(shape):
        letters, named = POSITION + letters, [(POSITION, str(shape[0])), *named]
    lengths = _lengths(picture, named, shape, typed)
    order = sorted(range(len(letters)), key=lambda at: "YX".find(letters[at]))
    *stack, rows, columns = (lengths[at] for at in order)

    def relabelled(array: Array) -> Array:
        colours = array.shape[3] if keeps_colours else 1
        if "S" in own and not keeps_colours:  # back to its place in the file
            array = array.reshape(*picture.metadata.stack, *array.shape[1 : 3 + has_colours])
            array = np.moveaxis(array, -1 if has_colours else -3, own.index("S"))
        ordered = array.reshape(*lengths, colours).transpose(*order, len(order))
        return ordered.reshape(-1, rows, columns, colours)

    axes = "".join(letters[at] for at in order)
    if keeps_colours:
        axes = axes + "S" if own[-1] == "S" else axes[:-2] + "SYX"
    elif letters.endswith("YXC"):
        axes = letters[:-1] + "S"
    elif axes != letters:
        warn(f"its axes {letters} are written in the order {axes}")
    metadata = replace(picture.metadata, axes=axes, stack=tuple(stack), axes_are_certain=True)
    is_turned = (rows, columns) != picture.frames.shape[1:3] or order != sorted(order)
    outdated = {"ome"} if axes != picture.metadata.axes else set()
    outdated |= {"fits"} if is_turned else set()
    return replace(picture.rearranged(relabelled), metadata=_without(metadata, outdated))


def _lengths(picture: Picture, named: list[tuple[str, str]], shape: tuple[int, ...], typed: str) -> list[int]:
    letters, counts = [letter for letter, _ in named], [int(count or 0) for _, count in named]
    for own in (shape, tuple(length for length in shape if length > 1)):
        if len(own) == len(named) and all(n in (0, length) for n, length in zip(counts, own, strict=True)):
            return list(own)
    pages, rows, columns, _ = picture.frames.shape
    if letters[-2:] == ["Y", "X"] and shape[-2:] == (rows, columns) and pages > 1:
        counts = counts[:-2]
        if counts.count(0) > 1 and letters[-3] == "C":
            counts[-1] = counts[-1] or interleaved_channels(picture.frames) or 0
        rest = pages // math.prod(count or 1 for count in counts)
        if counts.count(0) <= 1 and math.prod(found := [count or rest for count in counts]) == pages:
            return [*found, rows, columns]
    raise InputError(
        f"--axes {typed} does not fit its axes of {' x '.join(map(str, shape))}; give a letter for each, "
        "or split the pages by a length, as in ZC2YX for two channels in turn"
    )


def _without(metadata: Metadata, keys: set[str]) -> Metadata:
    """Less the native parts that new axes have made untrue, and what no longer fits the channels."""
    lost = [name for key in keys & metadata.native.keys() for name in metadata.native[key].names]
    native = {key: part for key, part in metadata.native.items() if key not in keys}
    count, optics = metadata.length_of("C"), metadata.optics
    if len(metadata.channel_names) not in (0, count):
        metadata, lost = replace(metadata, channel_names=()), [*lost, "the channel names"]
    optics = optics if len(optics) == count else optics[:1]
    return replace(metadata, native=native, unread=(*metadata.unread, *lost), optics=optics)


def _check_for_mosaic(picture: Picture) -> None:
    """Restored as gray, a Bayer mosaic's colours are mixed and its pattern is taken for detail.

    It is an error where the header and the pixels both show one, and a warning where only either does.
    """
    planes, _, _, channels = picture.frames.shape
    if channels > 1:
        return
    declared, seen = picture.metadata.bayer_pattern, _has_pattern(picture.frames[planes // 2, ..., 0])
    if declared and seen:
        raise InputError(f"this is a colour camera's Bayer mosaic ({declared}); {_DEMOSAIC}")
    if seen:
        warn(f"has the 2 x 2 pattern of a colour camera's Bayer mosaic; if it is one, {_DEMOSAIC}")
    elif declared and planes != 3:  # a debayered cube often keeps the card
        warn(f"its header names a Bayer mosaic ({declared}); if it still is one, {_DEMOSAIC}")


def _has_pattern(plane: Array) -> bool:
    """Do the values alternate like a chessboard, or along both rows and columns? Stripes are not enough."""
    top, left = (max(side - _MOSAIC_SIDE, 0) // 2 for side in plane.shape)
    middle = np.nan_to_num(plane[top : top + _MOSAIC_SIDE, left : left + _MOSAIC_SIDE].astype(np.float64))
    if min(middle.shape) < _LEAST_MOSAIC_SIDE:
        return False
    low, high = np.percentile(middle, [1, 99])
    # Multiplying by (-1)^n turns the highest frequency into a constant.
    rows, columns = (1 - 2 * (np.arange(side) % 2) for side in middle.shape)
    down, across = rows[:, None], columns[None, :]

    def alternates(signs: Array) -> bool:
        depth = middle * signs
        for _ in range(2):
            depth = (depth[1:, 1:] + depth[1:, :-1] + depth[:-1, 1:] + depth[:-1, :-1]) / 4
        agreement = abs(np.sign(depth).mean())
        least_depth = _LEAST_MOSAIC_DEPTH * (high - low)
        return bool(agreement > _LEAST_AGREEMENT and abs(np.median(depth)) > least_depth)

    return alternates(down * across) or (alternates(down) and alternates(across))
