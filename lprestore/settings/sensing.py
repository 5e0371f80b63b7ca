"""The settings of `cs-sample` and `cs-recover`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, TypedDict

from lprestore.core.errors import SettingError
from lprestore.operators import DOMAINS, LARGEST_BLOCK
from lprestore.settings.common import COUNT, EXPONENT, PRIOR, Auto, Seed, Solver, Threads
from lprestore.settings.kinds import Choice, Integer, Number, OrNone
from lprestore.settings.schema import Group, Setting, automatic, switch

PRESET_FOLDER = "cs-recover"


@dataclass(frozen=True)
class _Shape:
    metavar: str = "HxW"

    def parse(self, value: object) -> tuple[int, ...]:
        if isinstance(value, str):
            parts: list[object] = [*re.split(r"[xX\N{MULTIPLICATION SIGN}*,]", value.strip(" ()[]"))]
        else:
            parts = list(value) if isinstance(value, Iterable) else []
        with suppress(SettingError):
            if len(parts) in (2, 3):
                limits = (1e9 if axis < 2 else 4 for axis in range(len(parts)))
                return tuple(Integer(1, most).parse(part) for most, part in zip(limits, parts, strict=True))
        raise SettingError(
            f"must be rows, columns and any channels, as in 480x640 or 480x640x3, not {value!r}"
        )


@dataclass(frozen=True)
class _Axes:
    metavar: str = "LETTERS"

    def parse(self, value: object) -> str:
        letters = re.sub(r"[\s,]", "", str(value).lower())
        if "".join(sorted(letters.replace("s", ""))) not in ("xy", "cxy", "xyz", "cxyz"):
            raise SettingError(
                "must have a letter for each axis: y and x (and any z) for frequencies, c for coils and "
                f"s for slices, as in scyx, not {value!r}"
            )
        return letters


@dataclass(frozen=True)
class _Pattern(Choice):
    """All of the names would not fit a line of the help."""

    @property
    def metavar(self) -> str:
        return "NAME"


SHAPE = _Shape()
AXES = _Axes()
DOMAIN = Choice(DOMAINS)
PATTERN = _Pattern(dict.fromkeys(pattern for each in DOMAINS.values() for pattern in each.patterns))
RATE = Number(0.0, 1.0, above_low=True, metavar="R")
BLOCK = Integer(1, LARGEST_BLOCK)
# A matrix need not be normalised, so neither are its measurements.
NOISE = Number(0.0, 1e12, metavar="S")
ORDER = Choice(("row", "column"))
SCALE = Number(1e-100, 1e100, metavar="WHITE")

_PATTERN_LISTS = {each.patterns: name for name, each in reversed(DOMAINS.items()) if each.patterns}
Pattern = Annotated[
    str,
    automatic(
        PATTERN,
        "How the rate is spent; auto is the first. "
        + " ".join(f"{name}: {', '.join(patterns)}." for patterns, name in _PATTERN_LISTS.items()),
        Group.SAMPLING,
    ),
]


class SampleSettings(TypedDict, total=False):
    domain: Annotated[str, Setting("blocks", DOMAIN, "What is measured.", Group.EVERYDAY)]
    pattern: Pattern
    binary: Annotated[bool, switch("hadamard: patterns of 0 and 1, not of both signs.", Group.SAMPLING)]
    noise: Annotated[
        float,
        Setting(0.0, NOISE, "Deviation of the noise added to each measurement; white is 1.", Group.EVERYDAY),
    ]
    order: Annotated[
        str,
        Setting(
            "row",
            ORDER,
            "Whether your own matrix takes a block's pixels row by row, or column by column.",
            Group.SAMPLING,
        ),
    ]


class SampleConfig(SampleSettings, total=False):
    """With those that `cs_sample` also takes by position."""

    rate: Annotated[float | None, Setting(None, OrNone(RATE), "Measurements a pixel.", Group.EVERYDAY)]
    block: Annotated[
        int | None,
        Setting(
            None, OrNone(BLOCK), "blocks: a block's side.  [default: 32, or the matrix's]", Group.SAMPLING
        ),
    ]
    seed: Seed


class RecoverSettings(TypedDict, total=False):
    domain: Annotated[str, automatic(DOMAIN, "What was measured; auto tells by the input.", Group.EVERYDAY)]
    prior: Annotated[
        str,
        Setting(
            "nonlocal",
            PRIOR,
            "nonlocal is best; gradient is a quick preview; dct is the textbook's sparse transform.",
            Group.EVERYDAY,
        ),
    ]
    solver: Solver
    p: Annotated[
        float | Auto,
        automatic(EXPONENT, "The exponent of the penalty, from 0 to 1; auto suits the prior.", Group.MODEL),
    ]
    noise: Annotated[
        float | Auto,
        automatic(
            NOISE,
            "Deviation of each measurement's noise, where white is 1; auto is what the file states, "
            "an estimate for k-space, or 0.",
            Group.EVERYDAY,
        ),
    ]
    iterations: Annotated[int | Auto, automatic(COUNT, "Iterations; auto suits the prior.", Group.SOLVER)]
    patch: Annotated[
        int | Auto,
        automatic(Integer(2, 16), "nonlocal: a patch's side; auto takes turns from 4 to 8.", Group.MODEL),
    ]
    group: Annotated[int | Auto, automatic(Integer(2, 256), "nonlocal: patches in a group.", Group.MODEL)]
    search: Annotated[
        int, Setting(22, Integer(1, 31), "nonlocal: how many pixels away a patch is looked for.", Group.MODEL)
    ]
    stride: Annotated[
        int | Auto,
        automatic(Integer(1, 16), "nonlocal: pixels between groups; lower is slower.", Group.MODEL),
    ]
    seed: Seed
    threads: Threads
