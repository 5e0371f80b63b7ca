"""The settings of `deblur`."""

from typing import Annotated, TypedDict

from lprestore.datafits import DATA_TERMS
from lprestore.settings.common import COUNT, DEVIATION, EXPONENT, GAIN, PRIOR, WEIGHT, Auto, Solver, Threads
from lprestore.settings.kinds import Choice, Integer, Number, Switch
from lprestore.settings.schema import Group, Setting, automatic, one_of, switch

BLIND_SIZE = Integer(3, 301, "SIZE")


class _TypeName:
    """In Python, NumPy's own names of a type are understood too."""

    metavar = "TYPE"
    _names = Choice(("auto", "uint8", "uint16", "uint32", "int16", "int32", "float32", "float64"))

    def parse(self, value: object) -> str:
        return self._names.parse("float64" if value is float else getattr(value, "__name__", value or "auto"))


_LEVEL = Number(-1e30, 1e30, metavar="B")
_ETA = Number(1e-6, 1e12, metavar="ETA")
Scale = Annotated[
    float | Auto,
    automatic(
        Number(above_low=True, metavar="WHITE"),
        "The pixel value that counts as 1 for lambda, noise and the energy.",
        Group.NOISE,
    ),
]


class DeblurSettings(TypedDict, total=False):
    prior: Annotated[
        str,
        automatic(
            PRIOR,
            "auto is gradient, or hessian for scientific data; nonlocal is slower and better.",
            Group.EVERYDAY,
        ),
    ]
    lam: Annotated[
        float | Auto,
        automatic(WEIGHT, "Weight of the prior: higher is smoother, lower is sharper.", Group.EVERYDAY),
    ]
    noise: Annotated[
        float | Auto, automatic(DEVIATION, "Standard deviation of the noise, on the 0..1 scale.", Group.NOISE)
    ]
    noise_model: Annotated[
        str, one_of(("auto", *DATA_TERMS), "poisson: the noise is that of counted photons.", Group.NOISE)
    ]
    gain: Annotated[
        float | Auto,
        automatic(GAIN, "The picture's units for each photon; implies Poisson noise.", Group.NOISE),
    ]
    background: Annotated[
        float | Auto,
        automatic(
            _LEVEL, "The level, in the picture's units, of the sky or the camera's offset.", Group.NOISE
        ),
    ]
    boundary: Annotated[
        str,
        one_of(("open", "periodic"), "open: light came from outside the frame, as in a camera.", Group.BLUR),
    ]
    robust: Annotated[
        bool | Auto,
        automatic(
            Switch(),
            "Keep clipped highlights and hot pixels from ringing; by default, where they are plain to see.",
            Group.NOISE,
        ),
    ]
    linear: Annotated[
        bool | Auto,
        automatic(
            Switch(),
            "Undo sRGB before restoring, and apply it again after; by default, where a found blur needs it.",
            Group.NOISE,
        ),
    ]
    network: Annotated[
        bool | Auto,
        automatic(
            Switch(),
            "Merge three restorations by a small network; by default, for a photograph whose blur was found.",
            Group.BLUR,
        ),
    ]
    solver: Solver
    p: Annotated[
        float,
        Setting(1 / 2, EXPONENT, "The exponent of the penalty, from 0 to 1; 2/3 is understood.", Group.MODEL),
    ]
    differences: Annotated[
        str,
        one_of(
            ("pooled", "first"),
            "Penalise small groups of differences, or single first differences as the papers do.",
            Group.MODEL,
        ),
    ]
    colour: Annotated[
        str,
        one_of(
            ("joint", "separate"), "Restore RGB as brightness and hue, or channel by channel.", Group.MODEL
        ),
    ]
    iterations: Annotated[
        int | Auto, automatic(COUNT, "Iterations of splitting, or reweightings; 4 to 8.", Group.SOLVER)
    ]
    steps: Annotated[
        int | Auto,
        automatic(COUNT, "Inner steps: of the shrinkage, or of a reweighted problem.", Group.SOLVER),
    ]
    eta_start: Annotated[
        float | Auto, automatic(_ETA, "The splitting weight at the first iteration.", Group.SOLVER)
    ]
    eta_end: Annotated[
        float | Auto, automatic(_ETA, "The splitting weight at the last iteration.", Group.SOLVER)
    ]
    scale: Scale
    dtype: Annotated[
        str,
        Setting(
            "auto",
            _TypeName(),
            "The output's type; auto keeps the input's. float32 clips nothing.",
            Group.OUTPUT,
        ),
    ]
    recentre_kernel: Annotated[bool, switch("Centre a kernel that is off centre or in a corner.", Group.BLUR)]
    remove_kernel_offset: Annotated[
        bool, switch("Subtract the camera's offset from a measured kernel.", Group.BLUR)
    ]
    kernel_oversampling: Annotated[
        float | Auto,
        automatic(
            Number(1 / 16, 64, metavar="N"),
            "The kernel's pixels across one of the picture's; auto compares the two files' pixel sizes.",
            Group.BLUR,
        ),
    ]
    tile: Annotated[
        int | Auto,
        automatic(
            Integer(8, 1 << 30), "Restore in tiles of this side; auto tiles large pictures.", Group.LARGE
        ),
    ]
    threads: Threads
