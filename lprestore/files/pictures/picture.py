"""A picture in memory: the pixels to work on, and everything else that its file held."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from lprestore.core.arrays import Array, Mask, picture_array
from lprestore.files import scratch
from lprestore.files.pictures.metadata import Metadata


@dataclass(frozen=True)
class Picture:
    frames: Array
    """(planes, rows, columns, 1 or 3), upright, in the file's own type. A large one is mapped from disk."""
    alpha: Array | None = None
    """(planes, rows, columns, 1), not multiplied into the frames."""
    metadata: Metadata = field(default_factory=Metadata)
    blank: Mask | None = None
    """Of the frames' shape: where the file holds NaN or a fill value in place of a measurement."""
    flagged: Mask | None = None
    """Of the frames' shape: where the file holds a value, but a mask beside it says not to use it."""

    def __post_init__(self) -> None:
        """Planes that the metadata does not account for lie along one unnamed axis."""
        if math.prod(self.metadata.stack) != (planes := len(self.frames)):
            axes, stack = ("QYX", (planes,)) if planes > 1 else ("YX", ())
            object.__setattr__(self, "metadata", replace(self.metadata, axes=axes, stack=stack))

    @classmethod
    def of(cls, array: Array, metadata: Metadata | None = None) -> Self:
        """From (rows, columns) or (rows, columns, channels). A second or fourth channel is alpha."""
        return cls.of_samples(np.atleast_3d(picture_array(array))[None], metadata or Metadata())

    @classmethod
    def of_samples(cls, samples: Array, metadata: Metadata) -> Self:
        """From (planes, rows, columns, 1 to 4 samples)."""
        if samples.shape[3] in (2, 4):
            return cls(samples[..., :-1], samples[..., -1:], metadata)
        return cls(samples, None, metadata)

    @cached_property
    def transparent(self) -> Mask | None:
        """Of the frames' shape: where alpha is 0."""
        found = None if self.alpha is None else scratch.where(self.alpha, lambda alpha: alpha == 0)
        return None if found is None else np.broadcast_to(found, self.frames.shape)

    @cached_property
    def valid(self) -> Mask | None:
        """Of the frames' shape: false where the file marks no data, in any way. None if it does nowhere."""
        missing = scratch.union(self.blank, self.flagged, self.transparent)
        return None if missing is None else scratch.converted(missing, np.logical_not)

    @property
    def channel_count(self) -> int:
        return int(self.frames.shape[3]) * self.metadata.length_of("C")

    def with_frames(self, frames: Array) -> Self:
        return replace(self, frames=frames)

    def with_metadata(self, **changes: object) -> Self:
        return replace(self, metadata=replace(self.metadata, **changes))  # type: ignore[arg-type]

    def cropped(self, rows: range, columns: range) -> Self:
        part = self.rearranged(lambda array: array[:, rows.start : rows.stop, columns.start : columns.stop])
        top, left = self.metadata.origin
        return part.with_metadata(origin=(top + rows.start, left + columns.start))

    def upright(self, orientation: int) -> Self:
        """As a viewer shows pixels that were stored with this EXIF orientation."""
        if orientation not in range(2, 9):
            return self
        turned = orientation > 4
        down, across = -1 if orientation in (3, 4, 7, 8) else 1, -1 if orientation in (2, 3, 6, 7) else 1
        shown = self.rearranged(lambda each: (each.swapaxes(1, 2) if turned else each)[:, ::down, ::across])
        resolution, size = self.metadata.resolution, self.metadata.pixel_size
        if not turned:
            return shown
        turned_size = size and replace(size, x=size.y, y=size.x)
        return shown.with_metadata(resolution=resolution and resolution[::-1], pixel_size=turned_size)

    def samples(self) -> Array:
        """The first plane with its alpha, as (rows, columns) or (rows, columns, 2 to 4 samples)."""
        joined = self.frames[0] if self.alpha is None else np.dstack([self.frames[0], self.alpha[0]])
        return np.ascontiguousarray(joined[..., 0] if joined.shape[2] == 1 else joined)

    def rearranged(self, view: Callable[[Array], Array]) -> Self:
        """With `view` applied alike to the frames, the alpha and the masks."""
        marks = self.alpha, self.blank, self.flagged
        alpha, blank, flagged = (None if array is None else view(array) for array in marks)
        return replace(self, frames=view(self.frames), alpha=alpha, blank=blank, flagged=flagged)
