"""The settings of `sparse_code`."""

from typing import Annotated, TypedDict

from lprestore.settings.common import Solver
from lprestore.settings.kinds import Choice, Integer, Number, Switch
from lprestore.settings.schema import Setting

PRESET_FOLDER = "sparse-code"


class SparseCodeSettings(TypedDict, total=False):
    acceleration: Annotated[
        str, Setting("fista", Choice(("none", "fista", "twist")), "none is the paper's plain iteration.")
    ]
    continuation: Annotated[
        bool, Setting(True, Switch(), "Lower lambda in stages, which is sooner and finds better minima.")
    ]
    solver: Solver
    iterations: Annotated[int, Setting(20_000, Integer(1, 100_000_000), "The most iterations.")]
    tolerance: Annotated[
        float, Setting(1e-8, Number(0.0, 1.0), "Stop when a step changes x by less than this share.")
    ]
