"""The settings of `SparseClassifier`, and those that `classify` adds for reading files."""

import re
from dataclasses import dataclass
from typing import Annotated, TypedDict

from lprestore.core.errors import SettingError
from lprestore.settings.common import COUNT, EXPONENT, WEIGHT, Auto, Solver, Threads
from lprestore.settings.kinds import Integer, Number, OrNone
from lprestore.settings.schema import Group, Setting, automatic, one_of, switch

PRESET_FOLDER = "classify"

_LONGEST_SIDE = 2048


@dataclass(frozen=True)
class _Size:
    metavar: str = "HxW"

    def parse(self, value: object) -> str:
        sides = re.fullmatch(r"\s*(\d{1,4})\s*[xX\N{MULTIPLICATION SIGN}]\s*(\d{1,4})\s*", str(value))
        if not sides or not all(1 <= int(side) <= _LONGEST_SIDE for side in sides.groups()):
            raise SettingError(f"must be rows x columns up to {_LONGEST_SIDE}, such as 32x28, not {value!r}")
        return f"{int(sides[1])}x{int(sides[2])}"


@dataclass(frozen=True)
class _Text:
    metavar: str

    def parse(self, value: object) -> str:
        if isinstance(value, list | dict) or not str(value).strip():
            raise SettingError(f"must be a name, not {value!r}")
        return str(value)


class ClassifierSettings(TypedDict, total=False):
    method: Annotated[
        str,
        one_of(
            ("src", "robust-src", "riasr"),
            "src for clean data, robust-src for corrupted or occluded pictures, riasr for histograms.",
            Group.EVERYDAY,
        ),
    ]
    p: Annotated[float | Auto, automatic(EXPONENT, "Exponent of the code's penalty; auto is 1.", Group.MODEL)]
    q: Annotated[
        float | Auto,
        automatic(EXPONENT, "robust-src: exponent of the error's penalty; auto is 0.5.", Group.MODEL),
    ]
    lam: Annotated[
        float | Auto,
        automatic(WEIGHT, "Weight of the code's penalty: higher uses fewer training samples.", Group.MODEL),
    ]
    dims: Annotated[
        int | Auto,
        automatic(
            Integer(), "Keep this many leading directions of the training set; auto is all.", Group.INPUT
        ),
    ]
    features: Annotated[
        str, one_of(("pixels", "lbp"), "Of pictures: their pixels, or LBP histograms of cells.", Group.INPUT)
    ]
    cells: Annotated[
        int | Auto, automatic(Integer(1, 16), "LBP cells along each side of a picture.", Group.INPUT)
    ]
    sqrt: Annotated[bool, switch("Take the square root of each feature; suits histograms.", Group.INPUT)]
    kappa: Annotated[
        float | Auto,
        automatic(
            Number(1e-3, 1e12, metavar="K"),
            "riasr: price of moving counts between neighbouring bins; dropping and adding them costs 2.",
            Group.MODEL,
        ),
    ]
    riasr_solver: Annotated[
        str, one_of(("admm", "apg"), "admm is fast; apg is the paper's accelerated gradient.", Group.SOLVER)
    ]
    solver: Solver
    iterations: Annotated[int | Auto, automatic(COUNT, "Iterations for each sample.", Group.SOLVER)]
    threads: Threads


class ClassifySettings(ClassifierSettings, total=False):
    size: Annotated[
        str,
        automatic(_Size(), "Resize pictures to this; auto takes the commonest training size.", Group.INPUT),
    ]
    label_column: Annotated[
        str,
        automatic(
            _Text("NAME"), "The CSV column (name or number) or the array with the labels.", Group.EVERYDAY
        ),
    ]
    ignore_columns: Annotated[
        str,
        automatic(
            _Text("A,B|none"),
            "CSV columns (names or numbers) that are no features; auto finds those that number the samples.",
            Group.INPUT,
        ),
    ]
    codebook: Annotated[
        str | None,
        Setting(
            None,
            OrNone(_Text("FILE[:NAME]")),
            "riasr: the words' centroids, one a row; by default the training file's array 'codebook'.",
            Group.MODEL,
        ),
    ]
