"""What a FITS header says of the picture's axes and its place in the sky."""

import math
import re
from typing import Any

from lprestore.files.pictures.metadata import PixelSize, micrometres, positive

_ARCSECONDS = {"deg": 3600.0, "degree": 3600.0, "arcmin": 60.0, "arcsec": 1.0, "mas": 1e-3, "rad": 206264.806}
_CELESTIAL = re.compile(r"RA(-|$)|DEC(-|$)|.LON|.LAT|HPL[NT]")
_PLATE_SCALES = ("PIXSCALE", "PIXELSCL", "PIXSCAL1", "SECPIX", "SECPIX1")
_SPECTRAL = re.compile(r"WAVE|AWAV|FREQ|VELO|VRAD|VOPT|FELO|ENER|WAVN|ZOPT|STOKES")
_LETTERS = {"TIME": "T", "Z": "Z", "CHANNEL": "C", "PLANE": "I", "RGB": "S"}
_BAYER = re.compile(r"[RGB]{4}")
# Pixel coordinates, in the standard's systems, IRAF's, and those of the Digitized Sky Survey.
_MOVES_BACK = re.compile(r"CRPIX([12])[A-Z]?|LTV([12])")
_SECTIONS = ("DATASEC", "TRIMSEC", "BIASSEC", "CCDSEC", "DETSEC", "AMPSEC")


def remove_illegible(header: Any) -> list[str]:
    """Take out the cards that astropy can neither repair nor write. Returns their keywords."""
    removed = []
    for place, card in reversed(list(enumerate(header.cards))):
        try:
            card.verify("silentfix+ignore")
            type(card)(
                card.keyword if card.keyword in ("COMMENT", "HISTORY") else "A", card.value, card.comment
            )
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
        return PixelSize(
            x * factor, y * factor, positive(header.get("CDELT3"), micrometres(header.get("CUNIT3")))
        )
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
    stated = (
        str(each.get(key, "")).strip().upper()
        for each in (header, primary)
        for key in ("BAYERPAT", "COLORTYP")
    )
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
