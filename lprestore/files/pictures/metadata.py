"""What a picture's file says beside its pixels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

POSITION = "M"
"""The axis that counts separate fields of view: OME's images, or the science units of a FITS file."""

Light = Literal["srgb", "linear"]


@dataclass(frozen=True)
class PixelSize:
    """A calibration of the specimen or the sky, and never a resolution for printing."""

    x: float
    y: float
    z: float | None = None
    unit: Literal["um", "arcsec"] = "um"


@dataclass(frozen=True)
class Optics:
    numerical_aperture: float | None = None
    immersion_index: float | None = None
    emission_nm: tuple[float, ...] = ()
    """One for each channel, or none at all."""
    excitation_nm: tuple[float, ...] = ()
    confocal: bool | None = None
    pinhole_um: float | None = None


@dataclass(frozen=True)
class Native:
    """What only the format that it came from can store again."""

    content: Any
    names: tuple[str, ...] = ()
    """Its parts, as a warning names them when another format is written."""


@dataclass(frozen=True)
class Metadata:
    icc_profile: bytes | None = None
    exif: bytes | None = None
    resolution: tuple[float, float] | None = None
    """Pixels per `resolution_unit`, across and down."""
    resolution_unit: int = 2
    """As in TIFF: 1 for none, 2 for the inch, 3 for the centimetre."""
    xmp: bytes | None = None
    white: int | None = None
    """The highest value, where the file states one below that of its type."""
    fill: float | None = None
    """The value that the file declares to mean no data."""
    inverted: bool = False
    """The file stores white as 0."""
    light: Light | None = None
    """Whether the values are those of an sRGB picture or proportional to the light; None if nothing tells."""
    developed: bool = False
    """It was developed from a camera's raw file, to linear light with the primaries of sRGB."""
    bayer_pattern: str = ""
    """The colour filters over the pixels, where a header names them."""
    axes: str = ""
    """The file's own order of axes. Y is rows, X columns and S samples; any other letter counts planes."""
    stack: tuple[int, ...] = ()
    """The lengths of the axes that count planes. S is the last of them where the samples are no colours."""
    pixel_size: PixelSize | None = None
    optics: Optics = Optics()
    channel_names: tuple[str, ...] = ()
    origin: tuple[int, int] = (0, 0)
    """The row and column of the file at which a cropped picture begins."""
    native: Mapping[str, Native] = field(default_factory=dict)
    unread: tuple[str, ...] = ()
    """The names of whatever else the file holds, which no output will."""

    @property
    def dpi(self) -> tuple[float, float] | None:
        if self.resolution is None or self.resolution_unit not in (2, 3):
            return None
        factor = 2.54 if self.resolution_unit == 3 else 1.0
        return self.resolution[0] * factor, self.resolution[1] * factor

    @property
    def plane_axes(self) -> str:
        """A letter for each length in `stack`: Z, T, C, `POSITION`, Q if it has no name, or tifffile's."""
        letters = "".join(axis for axis in self.axes if axis not in "YXS").replace("I", "Q")
        return letters.ljust(len(self.stack), "C" if "S" in self.axes else "Q")

    def native_content(self, key: str) -> Any:
        return self.native[key].content if key in self.native else None


def positive(value: object, factor: float | None = 1.0) -> float | None:
    """A size from a header, times its unit's `factor`. None where either is missing or makes no sense."""
    try:
        number = float(str(value)) * (factor or 0.0)
    except ValueError:
        return None
    return number if 0 < number < math.inf else None


def micrometres(unit: object) -> float | None:
    """The length of a unit, however a microscope's software spells it."""
    spelling = str(unit).strip().lower().replace("\\u00b5", "u").replace("\N{MICRO SIGN}", "u")
    spelling = spelling.replace("\N{GREEK SMALL LETTER MU}", "u").replace("meter", "metre").removesuffix("s")
    return _MICROMETRES.get(spelling)


_MICROMETRES = {
    **dict.fromkeys(("nm", "nanometre"), 1e-3),
    **dict.fromkeys(("um", "micron", "micrometre"), 1.0),
    **dict.fromkeys(("mm", "millimetre"), 1e3),
    **dict.fromkeys(("\N{LATIN SMALL LETTER A WITH RING ABOVE}", "\\u00c5", "angstrom"), 1e-4),
    "pm": 1e-6,
    "cm": 1e4,
    "m": 1e6,
}
