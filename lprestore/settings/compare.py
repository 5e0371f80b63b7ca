"""The settings of `compare`: how input is degraded, and how the methods are run on it."""

from typing import Annotated, TypedDict

from lprestore.settings.common import DEVIATION, Auto, Seed
from lprestore.settings.groups import Group
from lprestore.settings.kinds import OrAuto, Switch
from lprestore.settings.schema import Setting


class CompareSettings(TypedDict, total=False):
    noise: Annotated[
        float | Auto,
        Setting(
            "auto",
            OrAuto(DEVIATION),
            "Standard deviation of added noise; auto is 0.01 with -k, 0 with --rate.",
            Group.INPUT,
        ),
    ]
    seed: Seed
    sweep: Annotated[
        bool,
        Setting(
            False,
            Switch(),
            "Give each run the lambda with the best PSNR, which takes the true picture.",
            Group.MODEL,
        ),
    ]
