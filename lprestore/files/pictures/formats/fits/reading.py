"""Reading the picture in a FITS file, with the units beside it that flag its bad pixels."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import warn
from lprestore.files.pictures import layout, no_data
from lprestore.files.pictures.formats.fits import spans, units
from lprestore.files.pictures.formats.fits.units import Original
from lprestore.files.pictures.metadata import POSITION, Metadata, Native
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source

_ROLE = re.compile(
    r"(?:.*[._ -])?(?:(?P<weight>WHT|WGT|WEIGHTS?|IVAR|INVVAR)|(?P<mask>MASK)|DQ|BPM|FLAGS?|QUAL(?:ITY)?)\d*"
)
# In the masks of Rubin and Subaru most bits, such as DETECTED, say nothing against a pixel.
_BAD_PLANES = ("NO_DATA", "BAD", "SAT", "CR")
# Webb and Roman set the lowest bit for "do not use"; the others are remarks.
_LOWEST_BIT_ONLY = ("JWST", "ROMAN")


def read(source: Source) -> Picture:
    units.library()
    with spans.unpacked(source) as file:
        places = spans.find_spans(file, source.check_size)
        with units.opened(file, len(places)) as found:
            chosen = units.choose(found, source)
            *stack, rows, columns = found[chosen[0]].shape
            source.check_size(rows, columns, math.prod(stack) * len(chosen))
            others = [None if i in chosen else spans.read_span(file, span) for i, span in enumerate(places)]
            metadata = _metadata(found, chosen, others, source)
            arrays, blanks = zip(*(units.read_values(found[index]) for index in chosen), strict=True)
            flags = [_flagged(found, index, source) for index in chosen]

    def as_frames(parts: Sequence[Array]) -> tuple[Array, Metadata]:
        stacked = np.stack(parts) if len(parts) > 1 else parts[0]
        return layout.from_axes(stacked, metadata.axes, True, metadata)

    def as_mask(parts: Sequence[Mask | None]) -> Mask | None:
        if all(part is None for part in parts):
            return None
        whole = [np.broadcast_to(part is not None and part, arrays[0].shape) for part in parts]
        return as_frames(whole)[0] > 0

    picture = replace(Picture.of_samples(*as_frames(arrays)), flagged=as_mask(flags))
    return no_data.with_blanks(picture, as_mask(blanks))


def _metadata(
    found: Sequence[Any], chosen: list[int], others: list[Array | None], source: Source
) -> Metadata:
    headers = {index: found[index].header.copy() for index in chosen}
    illegible = sorted({key for each in headers.values() for key in units.remove_illegible(each)})
    header, primary = headers[chosen[0]], headers.get(0, found[0].header)
    # A name without .fz asks for what came with it to be unpacked.
    compressed = [i for i in chosen if units.is_compressed(found[i]) and source.path.suffix.lower() != ".fz"]
    original = Original(others, headers, found[chosen[0]].shape[-2:], compressed)
    rest = [name for index, name in enumerate(units.names(found)) if index and index not in chosen]
    names = ["the FITS header"] + [f"the FITS units {' '.join(rest[:8])}"] * bool(rest)
    return Metadata(
        axes=POSITION * (len(chosen) > 1) + units.axes(header),
        light="linear",
        row_order=str(header.get("ROWORDER", primary.get("ROWORDER", ""))).strip().upper(),
        axes_are_certain="CTYPE3" in header,
        fill=units.fill_value(header),
        pixel_size=units.pixel_size(header, primary),
        bayer_pattern=units.bayer_pattern(header, primary),
        native={"fits": Native(original, tuple(names))},
        unread=(f"the illegible FITS cards {', '.join(illegible)}",) if illegible else (),
    )


def _flagged(found: Sequence[Any], index: int, source: Source) -> Mask | None:
    """Where the companions of a science unit flag it or give it no weight."""
    result = None
    for unit in _companions(found, index) if not source.is_kernel else ():
        role = _ROLE.fullmatch(unit.name.upper())
        if role is None:
            continue
        bad = _bad_pixels(unit, role, str(found[0].header.get("TELESCOP", "")).upper())
        if bad is None:
            warn(
                f"{source.path}: its {unit.name} unit is not used, since what its values mean is not clear; "
                "give --mask a file that is 0 at the bad pixels"
            )
        elif bad.any():
            result = bad if result is None else result | bad
    return result


def _companions(found: Sequence[Any], index: int) -> list[Any]:
    """Those of its EXTVER where that tells the science units apart, or else those that follow it."""
    unit = found[index]
    science = [place for place, each in enumerate(found) if units.is_science(each)]
    if index not in science:
        return []
    if len(science) == 1:
        near = list(found)
    elif len({found[place].ver for place in science}) == len(science):
        near = [each for each in found if each.ver == unit.ver]
    else:
        near = list(found[index : next((place for place in science if place > index), None)])
    return [each for each in near if units.is_picture(each) and each.shape in (unit.shape, unit.shape[-2:])]


def _bad_pixels(unit: Any, role: re.Match[str], telescope: str) -> Mask | None:
    planes = [unit.header[f"MP_{name}"] for name in _BAD_PLANES if f"MP_{name}" in unit.header]
    flags = units.read_values(unit)[0]
    if role["weight"]:
        return ~(flags > 0) if (flags > 0).any() else None
    if flags.dtype.kind in "iu" and (planes or (telescope in _LOWEST_BIT_ONLY and not role["mask"])):
        return np.asarray(flags.astype(np.int64) & (sum(1 << bit for bit in planes) or 1) != 0)
    bad: Mask = flags != 0
    # A mask may just as well mark the good pixels, or number the objects.
    if bad.mean() > 0.5 or (role["mask"] and bad.any() and np.ptp(flags[bad]) > 0):
        return None
    return bad
