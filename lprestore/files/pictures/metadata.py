"""What a picture's file says beside its pixels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

POSITION = "M"
"""The axis that counts separate fields of view: OME's images, or the science units of a FITS file."""

Light = Literal["srgb", "linear"]

# An unnamed axis no longer than this is taken for channels, beside a longer one.
_FEW_CHANNELS = 4


@dataclass(frozen=True)
class PixelSize:
    """A calibration of the specimen or the sky, and never a resolution for printing."""

    x: float
    y: float
    z: float | None = None
    unit: Literal["um", "arcsec"] = "um"


@dataclass(frozen=True)
class Optics:
    """What a microscope's file states of one channel."""

    numerical_aperture: float | None = None
    immersion_index: float | None = None
    emission_nm: float | None = None
    excitation_nm: float | None = None
    modality: str | None = None
    """The kind of microscope: "widefield", "confocal", "transmitted light", or another by its name."""
    pinhole_airy: float | None = None
    pinhole_um: float | None = None
    magnification: float | None = None
    is_deconvolved: bool = False
    doubt: str = ""
    """What the file left unclear, as a warning for whoever computes a PSF from this."""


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
    """The value of white, where the file or its kind settles that."""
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
    axes_are_certain: bool = False
    """The user or the instrument named them, so that no guess may overrule them."""
    pixel_size: PixelSize | None = None
    optics: tuple[Optics, ...] = ()
    """One for each channel, one for all, or none."""
    channel_names: tuple[str, ...] = ()
    position_names: tuple[str, ...] = ()
    from_microscope: bool = False
    row_order: str = ""
    """TOP-DOWN or BOTTOM-UP, where the file states which row a viewer shows at the top."""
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

    @property
    def depth_axis(self) -> int | None:
        """Z; or else the last unnamed axis; or else a long and lone C, the default of some writers."""
        letters, long = self.plane_axes, [axis for axis, length in enumerate(self.stack) if length > 1]
        named, unnamed = ([axis for axis in long if letters[axis] == letter] for letter in "ZQ")
        deep = [axis for axis in long if self.stack[axis] > _FEW_CHANNELS]
        may_be_depth = len(long) == 1 and not (self.axes_are_certain or self.optics[1:])
        lone = [axis for axis in deep if may_be_depth and letters[axis] == "C"]
        candidates = named or [axis for axis in unnamed if axis in deep] or unnamed or lone
        return candidates[-1] if candidates else None

    @property
    def voxel_um(self) -> dict[str, float]:
        """The steps along X, Y and Z that are known in micrometres."""
        size = self.pixel_size
        steps = {"X": size.x, "Y": size.y, "Z": size.z} if size and size.unit == "um" else {}
        return {axis: step for axis, step in steps.items() if step}

    def length_of(self, letter: str) -> int:
        return self.stack[self.plane_axes.index(letter)] if letter in self.plane_axes else 1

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
