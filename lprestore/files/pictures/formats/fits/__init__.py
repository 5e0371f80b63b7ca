"""FITS, through astropy. Rows keep their stored order, in pictures and kernels alike.

The science units of a file are the picture's planes. Every other unit is kept as its bytes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.files.pictures import layout, no_data
from lprestore.files.pictures.formats.fits import cards, packing, quality, spans, units, values
from lprestore.files.pictures.formats.fits.units import library
from lprestore.files.pictures.formats.fits.writing import Original, write_units
from lprestore.files.pictures.metadata import POSITION, Metadata, Native
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source

__all__ = ["library", "read", "write"]


def read(source: Source) -> Picture:
    library()
    with packing.unpacked(source) as file:
        places = spans.find_spans(file, source.check_size)
        with units.opened(file, len(places)) as found:
            chosen = units.choose(found, source)
            *stack, rows, columns = found[chosen[0]].shape
            source.check_size(rows, columns, math.prod(stack) * len(chosen))
            others = [None if i in chosen else spans.read_span(file, span) for i, span in enumerate(places)]
            metadata = _metadata(found, chosen, others, source)
            arrays, blanks = zip(*(values.read(found[index]) for index in chosen), strict=True)
            flags = [quality.flagged(found, index, source) for index in chosen]

    def as_frames(parts: Sequence[Array]) -> tuple[Array, Metadata]:
        return layout.from_axes(
            np.stack(parts) if len(parts) > 1 else parts[0], metadata.axes, True, metadata
        )

    def as_mask(parts: Sequence[Mask | None]) -> Mask | None:
        if all(part is None for part in parts):
            return None
        return (
            as_frames([np.broadcast_to(part is not None and part, arrays[0].shape) for part in parts])[0] > 0
        )

    picture = replace(Picture.of_samples(*as_frames(arrays)), flagged=as_mask(flags))
    return no_data.with_blanks(picture, as_mask(blanks))


def write(file: IO[bytes], picture: Picture, suffix: str) -> set[str]:
    metadata = picture.metadata
    original: Original | None = metadata.native_content("fits")
    if math.prod(metadata.stack) != len(picture.frames):
        original = None
    with packing.packed(file, suffix) as stream:
        write_units(stream, no_data.marked_by_value(picture, original is not None), original, suffix == ".fz")
    return {"valid", "pixel_size", *(("fits", "axes") if original else ())}


def _metadata(
    found: Sequence[Any], chosen: list[int], others: list[Array | None], source: Source
) -> Metadata:
    headers = {index: found[index].header.copy() for index in chosen}
    illegible = sorted({key for each in headers.values() for key in cards.remove_illegible(each)})
    header, primary = headers[chosen[0]], headers.get(0, found[0].header)
    # A name without .fz asks for what came with it to be unpacked.
    compressed = [i for i in chosen if units.is_compressed(found[i]) and source.path.suffix.lower() != ".fz"]
    original = Original(others, headers, found[chosen[0]].shape[-2:], compressed)
    rest = [name for index, name in enumerate(units.names(found)) if index and index not in chosen]
    names = ["the FITS header"] + [f"the FITS units {' '.join(rest[:8])}"] * bool(rest)
    return Metadata(
        axes=POSITION * (len(chosen) > 1) + cards.axes(header),
        light="linear",
        fill=values.fill_value(header),
        pixel_size=cards.pixel_size(header, primary),
        bayer_pattern=cards.bayer_pattern(header, primary),
        native={"fits": Native(original, tuple(names))},
        unread=(f"the illegible FITS cards {', '.join(illegible)}",) if illegible else (),
    )
