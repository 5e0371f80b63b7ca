"""The header-data units of a FITS file: their names, which of them hold the picture, and their values.

Values are scaled here, since astropy turns integers with a BLANK card into floats, or overlooks the card.
"""

import re
import threading
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError
from lprestore.files import reading
from lprestore.files.pictures.source import Source
from lprestore.files.reading import chosen_name, damaged

# Maps of the errors, weights, flags and the like that come with a picture.
_COMPANION = re.compile(
    r"(.*[._ -])?(ERR(OR)?S?|I?VAR(IANCE)?|INVVAR|UNC(ERT(AINTY)?)?|SIGMA|RMS|NOISE|STAT|DQ|MASK|BPM|FLAGS?"
    r"|QUAL(ITY)?|WHT|WGT|WEIGHTS?|CTX|BKG|BACKGROUND)([._ -].*|\d+)?"
    r"|CON|AREA|SAMP|TIME|EXP(MAP|OSURE)?|COVERAGE|PSF|WCSDVARR|D2IMARR"
)
_warning_filters = threading.RLock()
# The BZERO that turns each BITPIX into the integers of the other signedness.
_OFFSETS = {8: -(2**7), 16: 2**15, 32: 2**31, 64: 2**63}


@dataclass(frozen=True)
class Original:
    """The file that a picture came from."""

    others: Sequence[Array | None]
    """Each unit's bytes, and None for those that the picture is made of."""
    headers: Mapping[int, Any]
    """Of the picture's units, by their places."""
    size: tuple[int, int]
    compressed: Sequence[int] = ()
    """The places of the units that stay tile-compressed under any name."""


def library() -> Any:
    return reading.library("astropy.io.fits", "FITS", "fits")


@contextmanager
def quietly() -> Iterator[None]:
    """astropy remarks on every card that bends the standard. What matters here is checked and raised."""
    from astropy.utils.exceptions import AstropyWarning

    with _warning_filters, warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)
        yield


@contextmanager
def opened(file: IO[bytes], count: int) -> Iterator[list[Any]]:
    """The units that `find_spans` has counted, with their values as they are stored."""
    with quietly(), library().open(file, memmap=False, do_not_scale_image_data=True) as listing:
        found = list(islice(listing, count))
        if len(found) < count:
            raise damaged("a header makes no sense")
        yield found


def is_picture(unit: Any) -> bool:
    return bool(unit.is_image and len(unit.shape) >= 2 and min(unit.shape) > 0)


def is_compressed(unit: Any) -> bool:
    return isinstance(unit, library().CompImageHDU)


def is_science(unit: Any) -> bool:
    return is_picture(unit) and not _COMPANION.fullmatch(unit.name.upper())


def names(found: Sequence[Any]) -> list[str]:
    """A name for each: its EXTNAME, with its EXTVER where that is needed, or else its number."""
    versioned = [f"{unit.name},{unit.ver}" for unit in found]
    counts = Counter([*(unit.name for unit in found), *versioned])
    return [
        next((name for name in (unit.name, full) if unit.name and counts[name] == 1), f"HDU{index}")
        for index, (unit, full) in enumerate(zip(found, versioned, strict=True))
    ]


def choose(found: Sequence[Any], source: Source) -> list[int]:
    """The places of the unit that was asked for, or else of the first science unit and all like it."""
    called = names(found)
    pictures = [index for index, unit in enumerate(found) if is_picture(unit)]
    if not pictures:
        raise InputError("the FITS file holds no picture, only tables or spectra")
    science = [index for index in pictures if is_science(found[index])] or pictures[:1]

    def shapes(indices: Sequence[int]) -> dict[str, tuple[int, ...]]:
        return {called[index]: found[index].shape for index in indices}

    wanted = (source.choice or "").upper().replace(", ", ",")
    named = [i for i in pictures if wanted in (found[i].name, f"{found[i].name},{found[i].ver}", f"HDU{i}")]
    if wanted and named:
        science, source.choice = named, None
    elif name := source.take_choice(shapes(science if wanted.isdigit() else pictures)):
        return [called.index(name)]
    if source.is_kernel:
        return [called.index(chosen_name(shapes(science), None, source.path, "kernel"))]
    alike = [index for index in science if _kind(found[index]) == _kind(found[science[0]])]
    source.passed_over(shapes([index for index in science if index not in alike]), "are left as they are")
    return alike


def _kind(unit: Any) -> object:
    """The same for the chips of one camera, whether they are called SCI, CHIP2, N17 or nothing."""
    stem = re.sub(r"\d+|^(PRIMARY|COMPRESSED_IMAGE)$", "", unit.name.upper())
    scaled = unit.header.get("BSCALE", 1) != 1 or unit.header.get("BZERO", 0)
    return unit.shape, unit.header["BITPIX"], scaled, stem if len(stem) > 1 else ""


def read_values(unit: Any) -> tuple[Array, Mask | None]:
    """The values, and where they are BLANK."""
    header = unit.header.copy()
    stored = np.asarray(unit.data)
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    blank = None if _blank(header) is None else stored == _blank(header)
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    if (scale, zero) == (1, 0):
        values = stored
    elif (scale, zero) == (1, _OFFSETS.get(header["BITPIX"])):
        size = stored.itemsize
        flipped = stored.view(f"u{size}") ^ np.array(1 << (8 * size - 1), f"u{size}")
        values = flipped.view("i1") if size == 1 else flipped
    else:
        values = (stored * np.float64(scale) + zero).astype(np.result_type(stored.dtype, np.float32))
    return values, blank if blank is not None and blank.any() else None


def fill_value(header: Any) -> int | None:
    """BLANK in physical units, where those are integers too."""
    blank, zero = _blank(header), header.get("BZERO", 0)
    if blank is None or header.get("BSCALE", 1) != 1 or zero not in (0, _OFFSETS.get(header["BITPIX"])):
        return None
    return blank + int(zero)


def blank_card(fill: float, dtype: np.dtype) -> int:
    """The stored number for a physical fill value."""
    shifted = (dtype.kind == "u") == (dtype.itemsize > 1)
    return int(fill) - (_OFFSETS[8 * dtype.itemsize] if shifted else 0)


def _blank(header: Any) -> int | None:
    """The standard has it for integers only, but among floats it cannot mean anything else."""
    blank = header.get("BLANK")
    return int(blank) if type(blank) in (int, float) and blank % 1 == 0 else None
