"""The units beside a picture that say which of its pixels hold no usable data."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from lprestore.core.arrays import Mask
from lprestore.core.errors import warn
from lprestore.files.pictures.formats.fits import units, values
from lprestore.files.pictures.source import Source

_ROLE = re.compile(
    r"(?:.*[._ -])?(?:(?P<weight>WHT|WGT|WEIGHTS?|IVAR|INVVAR)|(?P<mask>MASK)|DQ|BPM|FLAGS?|QUAL(?:ITY)?)\d*"
)
# In the masks of Rubin and Subaru most bits, such as DETECTED, say nothing against a pixel.
_BAD_PLANES = ("NO_DATA", "BAD", "SAT", "CR")
# Webb and Roman set the lowest bit for "do not use"; the others are remarks.
_LOWEST_BIT_ONLY = ("JWST", "ROMAN")


def flagged(found: Sequence[Any], index: int, source: Source) -> Mask | None:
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
    flags = values.read(unit)[0]
    if role["weight"]:
        return ~(flags > 0) if (flags > 0).any() else None
    if flags.dtype.kind in "iu" and (planes or (telescope in _LOWEST_BIT_ONLY and not role["mask"])):
        return np.asarray(flags.astype(np.int64) & (sum(1 << bit for bit in planes) or 1) != 0)
    bad: Mask = flags != 0
    # A mask may just as well mark the good pixels, or number the objects.
    if bad.mean() > 0.5 or (role["mask"] and bad.any() and np.ptp(flags[bad]) > 0):
        return None
    return bad
