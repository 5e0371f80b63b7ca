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


APERTURE = Number(0.01, 2, metavar="NA")
WAVELENGTH = Length(100, 3000)
VOXEL_SIDE = Length(5, 1e5)
DEPTH = Length(0, 1e6, "um")
PINHOLE = Number(0, 20, metavar="AU")
