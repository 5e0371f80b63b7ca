"""The settings of `blur`. `compare` degrades its pictures with the same noise."""

from typing import Annotated, TypedDict

from lprestore.settings.common import DEVIATION, GAIN, Auto, Seed, Threads
from lprestore.settings.deblur import Scale
from lprestore.settings.kinds import Number
from lprestore.settings.schema import Group, Setting, automatic, one_of

NoiseModel = Annotated[
    str,
    one_of(
        ("gaussian", "poisson"),
        "poisson: count photons, and then add --noise as the camera's read noise.",
        Group.NOISE,
    ),
]
Gain = Annotated[
    float | Auto,
    automatic(
        GAIN,
        "The picture's units for each photon; implies poisson. auto is 1, or 0.001 where white is 1.",
        Group.NOISE,
    ),
]
Background = Annotated[
    float,
    Setting(
        0.0, Number(0, 1e30, metavar="B"), "Even light that is added, in the picture's units.", Group.NOISE
    ),
]


class BlurSettings(TypedDict, total=False):
    noise: Annotated[
        float,
        Setting(0.0, DEVIATION, "Standard deviation of added noise, on the 0..1 scale.", Group.EVERYDAY),
    ]
    noise_model: NoiseModel
    gain: Gain
    background: Background
    seed: Seed
    boundary: Annotated[
        str,
        one_of(("open", "periodic"), "Beyond its border the picture is mirrored, or repeats.", Group.BLUR),
    ]
    scale: Scale
    threads: Threads
