"""The default prior. Each pixel has three groups, whose root mean squares are penalised:

its two horizontal differences, its two vertical ones, and the four mixed differences round it. A difference
is then kept or dropped along with its neighbours, which spares texture and leaves no isolated speckles.
"""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.operators.differences import difference, difference_adjoint
from lprestore.priors.gradient.pooled_rows import MIXED_WEIGHT, RELAXATION, shrunk_adjoint, value

__all__ = ["MIXED_WEIGHT", "RELAXATION", "adjoint", "forward", "shrunk_adjoint", "value"]

_MEMBERS = ([(0, 0), (0, 1)], [(0, 0), (1, 0)], [(0, 0), (0, 1), (1, 0), (1, 1)])
_FACTORS = (math.sqrt(0.5), math.sqrt(0.5), math.sqrt(MIXED_WEIGHT / 4))


def forward(x: Float32) -> list[Float32]:
    across = difference(x, 1)
    fields = across, difference(x, 0), difference(across, 0)
    return [
        np.stack([np.roll(factor * field, shift, (0, 1)) for shift in shifts])
        for field, shifts, factor in zip(fields, _MEMBERS, _FACTORS, strict=True)
    ]


def adjoint(groups: list[Float32]) -> Float32:
    across, down, mixed = (
        factor
        * np.sum(
            [
                np.roll(member, np.negative(shift), (0, 1))
                for member, shift in zip(group, shifts, strict=True)
            ],
            axis=0,
        )
        for group, shifts, factor in zip(groups, _MEMBERS, _FACTORS, strict=True)
    )
    return difference_adjoint(across + difference_adjoint(mixed, 0), 1) + difference_adjoint(down, 0)
