"""How the prior's noise level falls during a recovery."""

import math

import numpy as np

from lprestore.optimize.plug_and_play import Schedule, Stage

# The noise that the prior removes at the first and the last iteration, at a typical photograph's contrast.
# The first is for a rate of 1, and grows as the measurements get fewer.
_FIRST_LEVEL, _LAST_LEVEL = 0.065, 0.007
_LEAST_RATE = 0.05
_AVERAGED_SHARE = 1 / 3
# The x-update takes the measurements for this much less noisy than they are, since the prior follows it.
_NOISE_SHARE = 0.6


def recovery_schedule(
    iterations: int, rate: float, noise: float, strength: float, p: float, energy_unit: float
) -> Schedule:
    """`noise` is a measurement's, and `noise / strength` the picture's.

    Every iteration's energy has the last one's lam, so that they can be compared.
    """
    last = math.hypot(_LAST_LEVEL, noise / strength)
    first = max(_FIRST_LEVEL / math.sqrt(max(rate, _LEAST_RATE)), 2 * last)
    levels = np.geomspace(last, first, iterations)[::-1].tolist()
    return Schedule(
        [Stage(level, (_NOISE_SHARE * noise / level) ** 2, (last / level) ** (2 - p)) for level in levels],
        averaged=iterations - int(iterations * (1 - _AVERAGED_SHARE)),
        final_weight=(2 * noise / last) ** 2,
        energy_unit=energy_unit,
    )
