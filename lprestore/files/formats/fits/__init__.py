"""FITS, through astropy. Rows keep their stored order, in pictures and kernels alike.

The science units of a file are the picture's planes. Every other unit is kept as its bytes.
"""

import math
from dataclasses import replace
from typing import IO, Any

import numpy as np

from lprestore.core.errors import InputError
from lprestore.files import layout, no_data
from lprestore.files.formats.fits import cards, packing, quality, units, values
from lprestore.files.formats.fits.units import library
from lprestore.files.formats.fits.writing import Original, write_units
from lprestore.files.metadata import POSITION, Metadata, Native
from lprestore.files.picture import Picture
from lprestore.files.source import Source

__all__ = ["library", "read", "write"]


def read(source: Source) -> Picture:
    library()
    with packing.unpacked(source) as file, units.opened(file) as found:
        chosen = units.choose(found, source)
        *stack, rows, columns = found[chosen[0]].shape
        source.check_size(rows, columns, math.prod(stack) * len(chosen))
        headers = {index: found[index].header.copy() for index in chosen}
        illegible = sorted({key for header in headers.values() for key in cards.remove_illegible(header)})
        arrays, blanks = zip(*(values.read(found[index]) for index in chosen), strict=True)
        flags = [quality.flagged(found, index, source) for index in chosen]
        header = headers[chosen[0]]
        original = Original(
            units.as_bytes(found, file, chosen),
            headers,
            (rows, columns),
            [index for index in chosen if units.is_compressed(found[index]) and source.path.suffix != ".fz"],
        )
        others = [name for index, name in enumerate(units.names(found)) if index and index not in chosen]
        names = ("the FITS header", *([f"the FITS units {', '.join(others[:8])}"] if others else []))
        metadata = Metadata(
            light="linear",
            fill=values.fill_value(header),
            pixel_size=cards.pixel_size(header, found[0].header),
            bayer_pattern=cards.bayer_pattern(header, found[0].header),
            native={"fits": Native(original, names)},
            unread=(f"the illegible FITS cards {', '.join(illegible)}",) if illegible else (),
        )
        axes = POSITION * (len(chosen) > 1) + cards.axes(header)
    if 0 in arrays[0].shape:
        raise InputError("the picture has no pixels")

    def as_frames(parts: Any) -> Any:
        if all(part is None for part in parts):
            return None, metadata
        filled = [np.broadcast_to(False if part is None else part, arrays[0].shape) for part in parts]
        return layout.from_axes(np.stack(filled) if len(parts) > 1 else filled[0], axes, True, metadata)

    picture = Picture.of_samples(*as_frames(arrays))
    blank, flagged = (None if mask is None else mask > 0 for mask, _ in map(as_frames, (blanks, flags)))
    return no_data.with_blanks(replace(picture, flagged=flagged), blank)


def write(file: IO[bytes], picture: Picture, suffix: str) -> set[str]:
    metadata = picture.metadata
    original: Original | None = metadata.native_content("fits")
    if math.prod(metadata.stack) != len(picture.frames):
        original = None
    with packing.packed(file, suffix) as stream:
        write_units(stream, no_data.marked_by_value(picture, original is not None), original, suffix == ".fz")
    return {"valid", "pixel_size", *(("fits", "axes") if original else ())}
