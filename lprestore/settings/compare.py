"""The settings of `compare`: how input is degraded, and how the methods are run on it."""

from typing import Annotated, TypedDict

from lprestore.settings.blur import Background, Gain, NoiseModel
from lprestore.settings.common import DEVIATION, Auto, Seed
from lprestore.settings.kinds import Integer
from lprestore.settings.schema import Group, automatic, switch
from lprestore.settings.sensing import DOMAIN, Pattern


class CompareSettings(TypedDict, total=False):
    noise: Annotated[
        float | Auto,
        automatic(
            DEVIATION,
            "Standard deviation of added noise; auto is 0.01 with -k, or 0 with photons or --rate.",
            Group.INPUT,
        ),
    ]
    noise_model: NoiseModel
    gain: Gain
    background: Background
    domain: Annotated[
        str, automatic(DOMAIN, "What --rate or --mask measures; auto is blocks.", Group.SAMPLING)
    ]
    pattern: Pattern
    seed: Seed
    richardson_lucy: Annotated[
        int | Auto,
        automatic(
            Integer(0, 100_000),
            "Iterations of Richardson-Lucy, as a baseline; auto is 30 with Poisson noise, and else none.",
            Group.MODEL,
        ),
    ]
    sweep: Annotated[
        bool,
        switch("Give each run the lambda with the best PSNR, which takes the true picture.", Group.MODEL),
    ]
