"""How the prior's noise level falls during a recovery."""

import math

import numpy as np

from lprestore.optimize.plug_and_play import Schedule, Stage

_AVERAGED_SHARE = 1 / 3
# The x-update takes the measurements for this much less noisy than they are, since the prior follows it.
_NOISE_SHARE = 0.6


def recovery_schedule(
    iterations: int,
    clean_levels: tuple[float, float],
    noise: float,
    strength: float,
    p: float,
    energy_unit: float,
) -> Schedule:
    """`clean_levels` are the first and the last for no noise. `noise / strength` is that of the picture.

    Every iteration's energy has the last one's lam, so that they can be compared.
    """
    last = math.hypot(clean_levels[1], noise / strength)
    first = max(clean_levels[0], 2 * last)
    levels = np.geomspace(last, first, iterations)[::-1].tolist()
    return Schedule(
        [Stage(level, (_NOISE_SHARE * noise / level) ** 2, (last / level) ** (2 - p)) for level in levels],
        averaged=iterations - int(iterations * (1 - _AVERAGED_SHARE)),
        final_weight=(2 * noise / last) ** 2,
        energy_unit=energy_unit,
    )
