"""The kinds of value that describe a microscope."""

import re
from dataclasses import dataclass

from lprestore.core.errors import SettingError, suggest
from lprestore.settings.kinds import Integer, Number

MEDIA = {"air": 1.0, "water": 1.333, "silicone": 1.406, "glycerol": 1.47, "oil": 1.515}

_NANOMETRES = {"nm": 1.0, "um": 1e3, "\N{MICRO SIGN}m": 1e3, "\N{GREEK SMALL LETTER MU}m": 1e3, "mm": 1e6}


@dataclass(frozen=True)
class Length:
    """Parsed to nanometres. A bare number is in `unit`."""

    low: float
    high: float
    unit: str = "nm"

    @property
    def metavar(self) -> str:
        return self.unit.upper()

    def parse(self, value: object) -> float:
        text = str(value).strip().lower()
        unit = text[-2:] if text[-2:] in _NANOMETRES else self.unit
        length = Number().parse(text.removesuffix(unit)) * _NANOMETRES[unit]
        if not self.low <= length <= self.high:
            low, high = (each / _NANOMETRES[self.unit] for each in (self.low, self.high))
            raise SettingError(
                f"must be from {low:g} to {high:g} {self.unit}, not {value!r}; write another unit after the "
                "number, as in 0.5um"
            )
        return length


@dataclass(frozen=True)
class Medium:
    """Parsed to a refractive index."""

    metavar: str = "MEDIUM"

    def parse(self, value: object) -> float:
        name = str(value).strip().lower()
        if name.isalpha() and name not in MEDIA:
            raise SettingError(
                f"must be a refractive index or a medium, not {value!r}; {suggest(name, MEDIA)}"
            )
        return MEDIA.get(name) or Number(1, 2).parse(value)


@dataclass(frozen=True)
class Sides:
    """Parsed to an array's shape."""

    metavar: str = "X,Y[,Z]"

    def parse(self, value: object) -> tuple[int, ...]:
        parts = re.split(r"[,x]", str(value).lower())
        if len(parts) not in (2, 3):
            raise SettingError(f"must be two or three sides in pixels, as in 65,65,33, not {value!r}")
        return tuple(Integer(3, 2047).parse(part) for part in reversed(parts))


@dataclass(frozen=True)
class Axes:
    """A file's axes in order, each with its length where that must be said, as in ZC2YX."""

    metavar: str = "LETTERS"

    def parse(self, value: object) -> str:
        axes = str(value).strip().upper()
        letters = re.sub(r"\d", "", axes)
        if not re.fullmatch(r"([TCZYX]([1-9]\d{0,8})?)+", axes) or len({*letters, "Y", "X"}) != len(letters):
            raise SettingError(
                f"must hold Y and X, and may hold T, C and Z, each once, as in ZCYX, not {value!r}"
            )
        return axes


APERTURE = Number(0.01, 2, metavar="NA")
WAVELENGTH = Length(100, 3000)
VOXEL_SIDE = Length(5, 1e5)
DEPTH = Length(0, 1e6, "um")
PINHOLE = Number(0, 20, metavar="AU")
