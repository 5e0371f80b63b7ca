"""A picture in memory: the pixels to work on, and everything else that its file held."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lprestore.core.arrays import Array, picture_array


@dataclass(frozen=True)
class Metadata:
    icc_profile: bytes | None = None
    exif: bytes | None = None
    resolution: tuple[float, float] | None = None
    """Pixels per `resolution_unit`, across and down."""
    resolution_unit: int = 2
    """As in TIFF: 1 for none, 2 for the inch, 3 for the centimetre."""
    white: int | None = None
    """The highest value, where the file states one below that of its type."""
    axes: str = ""
    """The file's own order of axes. Y is rows, X columns and S samples; any other letter counts planes."""
    stack: tuple[int, ...] = ()
    """The lengths of the axes that count planes. S is the last of them where the samples are no colours."""
    native: Mapping[str, object] = field(default_factory=dict)
    """What only the format that it came from can store again, by that format's name."""

    @property
    def dpi(self) -> tuple[float, float] | None:
        if self.resolution is None or self.resolution_unit not in (2, 3):
            return None
        factor = 2.54 if self.resolution_unit == 3 else 1.0
        return self.resolution[0] * factor, self.resolution[1] * factor


@dataclass(frozen=True)
class Picture:
    frames: Array
    """(planes, rows, columns, 1 or 3), upright, in the file's own type. A large one is mapped from disk."""
    alpha: Array | None = None
    """(planes, rows, columns, 1), not multiplied into the frames."""
    metadata: Metadata = Metadata()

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

    def with_frames(self, frames: Array) -> Self:
        return replace(self, frames=frames)

    def cropped(self, rows: range, columns: range) -> Self:
        part = np.s_[:, rows.start : rows.stop, columns.start : columns.stop]
        return replace(self, frames=self.frames[part], alpha=None if self.alpha is None else self.alpha[part])

    def upright(self, orientation: int) -> Self:
        """As a viewer shows pixels that were stored with this EXIF orientation."""
        if orientation not in range(2, 9):
            return self
        turned = orientation > 4
        down, across = -1 if orientation in (3, 4, 7, 8) else 1, -1 if orientation in (2, 3, 6, 7) else 1

        def shown(array: Array) -> Array:
            return (array.swapaxes(1, 2) if turned else array)[:, ::down, ::across]

        metadata = self.metadata
        if turned and metadata.resolution:
            metadata = replace(metadata, resolution=metadata.resolution[::-1])
        alpha = None if self.alpha is None else shown(self.alpha)
        return replace(self, frames=shown(self.frames), alpha=alpha, metadata=metadata)

    def samples(self) -> Array:
        """The first plane with its alpha, as (rows, columns) or (rows, columns, 2 to 4 samples)."""
        joined = self.frames[0] if self.alpha is None else np.dstack([self.frames[0], self.alpha[0]])
        return np.ascontiguousarray(joined[..., 0] if joined.shape[2] == 1 else joined)
