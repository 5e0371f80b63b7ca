"""The settings of `cs-sample` and `cs-recover`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, TypedDict

from lprestore.core.errors import SettingError
from lprestore.settings.common import EXPONENT, PRIOR, Auto, Seed, Solver, Threads
from lprestore.settings.groups import Group
from lprestore.settings.kinds import Choice, Integer, Number, OrAuto
from lprestore.settings.schema import Setting

PRESET_FOLDER = "cs-recover"

# A matrix for blocks of this side takes up to 2 GiB, and minutes to factorise.
LARGEST_BLOCK = 128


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
                return tuple(
                    Integer(1, 1e9 if axis < 2 else 4).parse(part) for axis, part in enumerate(parts)
                )
        raise SettingError(
            f"must be rows, columns and any channels, as in 480x640 or 480x640x3, not {value!r}"
        )


SHAPE = _Shape()
SEED = Integer(0, 2**32 - 1)
RATE = Number(0.0, 1.0, above_low=True, metavar="R")
BLOCK = Integer(1, LARGEST_BLOCK)
# A matrix need not be normalised, so neither are its measurements.
NOISE = Number(0.0, 1e12, metavar="S")
ORDER = Choice(("row", "column"))
SCALE = Number(1e-100, 1e100, metavar="WHITE")


class SampleSettings(TypedDict, total=False):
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


class RecoverSettings(TypedDict, total=False):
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
        Setting(
            "auto",
            OrAuto(EXPONENT),
            "The exponent of the penalty, from 0 to 1; auto suits the prior.",
            Group.MODEL,
        ),
    ]
    noise: Annotated[
        float | Auto,
        Setting(
            "auto",
            OrAuto(NOISE),
            "Deviation of each measurement's noise, where white is 1; auto is what the file states, or 0.",
            Group.EVERYDAY,
        ),
    ]
    iterations: Annotated[
        int | Auto,
        Setting("auto", OrAuto(Integer(1, 100_000)), "Iterations; auto suits the prior.", Group.SOLVER),
    ]
    patch: Annotated[
        int | Auto,
        Setting(
            "auto",
            OrAuto(Integer(2, 16)),
            "nonlocal: a patch's side; auto takes turns from 4 to 8.",
            Group.MODEL,
        ),
    ]
    group: Annotated[
        int | Auto, Setting("auto", OrAuto(Integer(2, 256)), "nonlocal: patches in a group.", Group.MODEL)
    ]
    search: Annotated[
        int, Setting(22, Integer(1, 31), "nonlocal: how many pixels away a patch is looked for.", Group.MODEL)
    ]
    stride: Annotated[
        int | Auto,
        Setting(
            "auto", OrAuto(Integer(1, 16)), "nonlocal: pixels between groups; lower is slower.", Group.MODEL
        ),
    ]
    seed: Seed
    threads: Threads
