"""How the prior's noise level falls during a recovery."""

import math

import numpy as np

from lprestore.optimize.plug_and_play import DenoisingSchedule, Stage
from lprestore.priors.base import prior_named
from lprestore.sensing.measurements import Measurements
from lprestore.sensing.x_update import SensingXUpdate

_AVERAGED_SHARE = 1 / 3
# With a costly x-update: for the non-local prior, and for the quick ones.
_COSTLY_ITERATIONS = 20, 12
# A complex picture has two planes, and gets about the time of one.
_COMPLEX_SHARE = 0.6


def usual_iterations(prior: str, measurements: Measurements) -> int:
    if measurements.operator.IS_COSTLY:
        return _COSTLY_ITERATIONS[prior != "nonlocal"]
    return round(prior_named(prior).ITERATIONS * (_COMPLEX_SHARE if measurements.dtype.kind == "c" else 1))


def recovery_schedule(
    data: SensingXUpdate, iterations: int, noise: float, p: float, scale: float
) -> DenoisingSchedule:
    """`noise` is a measurement's, as a share of `scale`.

    Every iteration's energy has the last one's lam, so that they can be compared.
    """
    noise = max(noise * scale / data.unit, data.least_noise * data.strength)
    last = math.hypot(data.levels[1], noise / data.strength)
    first = max(data.levels[0], 2 * last)
    levels = np.geomspace(last, first, iterations)[::-1].tolist()
    return DenoisingSchedule(
        [
            Stage(level, (data.noise_share * noise / level) ** 2, (last / level) ** (2 - p))
            for level in levels
        ],
        averaged=iterations - int(iterations * (1 - _AVERAGED_SHARE)),
        final_weight=(2 * noise / last) ** 2,
        energy_unit=(data.unit / scale) ** 2,
        relaxation=data.relaxation,
    )
