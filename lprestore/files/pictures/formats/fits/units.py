"""The header-data units of a FITS file: which hold the picture, their values, and what their cards say.

Values are scaled here, since astropy turns integers with a BLANK card into floats, or overlooks the card.
"""

import math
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
from lprestore.files.pictures.metadata import PixelSize, micrometres, positive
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
_ARCSECONDS = {"deg": 3600.0, "degree": 3600.0, "arcmin": 60.0, "arcsec": 1.0, "mas": 1e-3, "rad": 206264.806}
_CELESTIAL = re.compile(r"RA(-|$)|DEC(-|$)|.LON|.LAT|HPL[NT]")
_PLATE_SCALES = ("PIXSCALE", "PIXELSCL", "PIXSCAL1", "SECPIX", "SECPIX1")
_SPECTRAL = re.compile(r"WAVE|AWAV|FREQ|VELO|VRAD|VOPT|FELO|ENER|WAVN|ZOPT|STOKES")
_LETTERS = {"TIME": "T", "Z": "Z", "CHANNEL": "C", "PLANE": "I", "RGB": "S"}
_BAYER = re.compile(r"[RGB]{4}")
# Pixel coordinates, in the standard's systems, IRAF's, and those of the Digitized Sky Survey.
_MOVES_BACK = re.compile(r"CRPIX([12])[A-Z]?|LTV([12])")
_SECTIONS = ("DATASEC", "TRIMSEC", "BIASSEC", "CCDSEC", "DETSEC", "AMPSEC")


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


def remove_illegible(header: Any) -> list[str]:
    """Take out the cards that astropy can neither repair nor write. Returns their keywords."""
    removed = []
    for place, card in reversed(list(enumerate(header.cards))):
        try:
            card.verify("silentfix+ignore")
            is_commentary = card.keyword in ("COMMENT", "HISTORY")
            type(card)(card.keyword if is_commentary else "A", card.value, card.comment)
        except Exception:  # astropy raises several kinds
            removed.append(card.keyword)
            del header[place]
    return removed


def axes(header: Any) -> str:
    """Letters for the unit's axes, the slowest first."""
    letters = "".join(_letter(header, number) for number in range(header["NAXIS"], 2, -1))
    is_rgb = letters.find("S") == len(letters) - 1 and header.get("NAXIS3") == 3
    return (letters if is_rgb else letters.replace("S", "Q")) + "YX"


def _letter(header: Any, number: int) -> str:
    kind = str(header.get(f"CTYPE{number}", "")).upper()
    return "E" if _SPECTRAL.match(kind) else _LETTERS.get(kind, "Q")


def name_axes(header: Any, letters: str) -> bool:
    """Add a card for each of the planes' axes that has none. Returns whether the header names them all."""
    names = {letter: name for name, letter in _LETTERS.items()}
    for number, letter in enumerate(reversed(letters), 3):
        if letter in names:
            header.setdefault(f"CTYPE{number}", names[letter])
    return all(each == "Q" or each == _letter(header, at) for at, each in enumerate(reversed(letters), 3))


def pixel_size(header: Any, primary: Any) -> PixelSize | None:
    """From the world coordinates, or else from a card that states the plate scale."""
    unit = str(header.get("CUNIT1", "")).strip().lower()
    x, y = (_step(header, axis) for axis in (1, 2))
    if x and y and (factor := micrometres(unit)):
        z_step = positive(header.get("CDELT3"), micrometres(header.get("CUNIT3")))
        return PixelSize(x * factor, y * factor, z_step)
    celestial = _CELESTIAL.match(str(header.get("CTYPE1", "")))
    factor = _ARCSECONDS.get(unit or ("deg" if celestial else ""))
    # One degree a pixel is what the standard assumes where nothing is known.
    if x and y and factor and x * factor < 3600:
        return PixelSize(x * factor, y * factor, unit="arcsec")
    stated = (positive(each.get(key)) for each in (header, primary) for key in _PLATE_SCALES)
    scale = next(filter(None, stated), None)
    return None if scale is None else PixelSize(scale, scale, unit="arcsec")


def pixel_size_cards(size: PixelSize) -> dict[str, object]:
    """For a picture that has no header of its own."""
    found: dict[str, object] = {"PIXSCALE": size.x} if size.unit == "arcsec" else {}
    if size.unit != "arcsec" or size.x != size.y:
        for number, step in enumerate(filter(None, (size.x, size.y, size.z)), 1):
            found |= {f"CDELT{number}": step, f"CUNIT{number}": size.unit}
    return found


def bayer_pattern(header: Any, primary: Any) -> str:
    cards = (each.get(key, "") for each in (header, primary) for key in ("BAYERPAT", "COLORTYP"))
    stated = (str(each).strip().upper() for each in cards)
    return next((pattern for pattern in stated if _BAYER.fullmatch(pattern)), "")


def move_origin(header: Any, top: int, left: int) -> None:
    """After a crop, every pixel keeps its place in the sky."""
    shifts = {"1": left, "2": top}
    for key in [key for key in header if re.fullmatch(r"CTYPE[12][A-Z]?", key)]:
        header.setdefault(key.replace("CTYPE", "CRPIX"), 0.0)
    for key in list(header):
        if isinstance(header[key] if key[:3] in ("CRP", "LTV", "CNP") else None, int | float):
            if match := _MOVES_BACK.fullmatch(key):
                header[key] -= shifts[match[1] or match[2]]
            elif key in ("CNPIX1", "CNPIX2"):
                header[key] += shifts[key[-1]]
    for key in _SECTIONS:
        header.remove(key, ignore_missing=True, remove_all=True)


def _step(header: Any, axis: int) -> float | None:
    """The length in the world of one pixel along an axis."""
    try:
        if any(f"CD{row}_{axis}" in header for row in (1, 2)):
            return positive(math.hypot(*(header.get(f"CD{row}_{axis}", 0) for row in (1, 2))))
        turned = [header[f"CDELT{row}"] * header.get(f"PC{row}_{axis}", row == axis) for row in (1, 2)]
        return positive(math.hypot(*turned))
    except (KeyError, TypeError):
        return None
