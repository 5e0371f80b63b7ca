"""The kinds of value that a setting can take. Each parses typed text and Python values alike."""

import math
import numbers
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

from lprestore.core.errors import SettingError, suggest

_SWITCH_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Kind(Protocol):
    @property
    def metavar(self) -> str:
        """How the value is shown in `--help`."""

    def parse(self, value: object) -> object:
        """The checked value, or a `SettingError` whose message reads on from the setting's name."""


@dataclass(frozen=True)
class Number:
    low: float = 0.0
    high: float = math.inf
    above_low: bool = False
    metavar: str = "NUMBER"

    def parse(self, value: object) -> float:
        number = _to_float(value)
        clears_low = number > self.low if self.above_low else number >= self.low
        if math.isfinite(number) and clears_low and number <= self.high:
            return number
        raise SettingError(f"must be a number {_span(self.low, self.high, self.above_low)}, not {value!r}")


@dataclass(frozen=True)
class Integer:
    low: int = 1
    high: float = math.inf
    metavar: str = "N"

    def parse(self, value: object) -> int:
        number = _to_float(value)
        if number.is_integer() and self.low <= number <= self.high:
            return int(number)
        raise SettingError(f"must be a whole number {_span(self.low, self.high)}, not {value!r}")


@dataclass(frozen=True)
class Choice:
    names: Collection[str]

    @property
    def metavar(self) -> str:
        return "|".join(self.names)

    def parse(self, value: object) -> str:
        name = str(value).strip().lower().replace("_", "-")
        if name not in self.names:
            raise SettingError(f"cannot be {value!r}; {suggest(name, self.names)}")
        return name


@dataclass(frozen=True)
class Switch:
    metavar: str = ""

    def parse(self, value: object) -> bool:
        word = str(value).strip().lower()
        if word not in _SWITCH_WORDS:
            raise SettingError(f"must be true or false, not {value!r}")
        return _SWITCH_WORDS[word]


@dataclass(frozen=True)
class OrAuto:
    """A value, or "auto" to have it chosen from the input."""

    kind: Kind

    @property
    def metavar(self) -> str:
        return f"{self.kind.metavar}|auto"

    def parse(self, value: object) -> object:
        if value is None or (isinstance(value, str) and value.strip().lower() == "auto"):
            return "auto"
        return self.kind.parse(value)


@dataclass(frozen=True)
class OrNone:
    """A value, or nothing to leave the feature off."""

    kind: Kind

    @property
    def metavar(self) -> str:
        return self.kind.metavar

    def parse(self, value: object) -> object:
        if value is None or (isinstance(value, str) and value.strip().lower() in ("none", "null", "~")):
            return None
        return self.kind.parse(value)


def _span(low: float, high: float, above_low: bool = False) -> str:
    start = f"above {low:g}" if above_low else f"from {low:g}"
    if math.isinf(high):
        return start if above_low else f"{start} up"
    return f"{start} and at most {high:.10g}" if above_low else f"{start} to {high:.10g}"


def _to_float(value: object) -> float:
    """A number, or text such as `1e-3`, `2/3` or `0,5`; NaN for anything else."""
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    try:
        if isinstance(value, str):
            text = value.strip().replace("\N{MINUS SIGN}", "-")
            if _THOUSANDS_OR_DECIMALS.fullmatch(text):
                raise SettingError(f"is ambiguous as {value!r}; write it with a decimal point, or no comma")
            numerator, slash, denominator = text.replace(",", ".").partition("/")
            return float(numerator) / float(denominator) if slash else float(numerator)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return float(value)
    except SettingError:
        raise
    except (ValueError, ArithmeticError):
        pass
    return math.nan
