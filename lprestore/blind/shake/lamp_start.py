"""A first kernel from the light streaks, and how far it can be believed."""

from typing import NamedTuple

import numpy as np

from lprestore.blind.shake.alternation import Schedule
from lprestore.blind.shake.exposure import Exposure
from lprestore.blind.shake.fitting import Fit
from lprestore.blind.shake.light import outshines_white
from lprestore.blind.shake.pyramid import Estimate, Pyramid
from lprestore.blind.shake.streaks import light_streaks, typical_streak

_STREAKS = 12
# The less the streaks agree, the more the rest of the spectrum must bear one out.
_AGREEMENT, _SPECTRUM_GAIN = 0.07, 0.03
_FAINT_AGREEMENT, _AMPLE_SPECTRUM_GAIN = 0.02, 0.1
_LEAST_CLIPPED_SHARE = 3e-4
_SETTLING = Schedule(5e-4, 2e-4, 4, Fit(relaxation=1, roll_off=2, sparsity=1, path_level=1))


class LampStart(NamedTuple):
    estimate: Estimate
    is_lamp: bool
    """Whether a lamp drew it. Otherwise it is one start among others."""
    is_agreed: bool
    """Whether other lamps drew the same."""


def lamp_start(exposure: Exposure, pyramid: Pyramid, size: int, level: int) -> LampStart | None:
    """The figure that the streaks agree on, or else, where lights are clipped, the likeliest of them."""
    if not (streaks := light_streaks(exposure.brightness(True), size, _STREAKS)):
        return None

    def spectrum_gain(start: Estimate) -> float:
        rivals = Estimate(np.ones((1, 1)), level), pyramid.improved(start, level, size, _SETTLING)
        unblurred, blurred = (pyramid.surprise(each, level, size).spectrum for each in rivals)
        return unblurred - blurred

    typical, agreement = typical_streak(streaks)
    if agreement >= _AGREEMENT and spectrum_gain(Estimate(typical, 0)) >= _SPECTRUM_GAIN:
        return LampStart(Estimate(typical, 0), True, True)
    if exposure.clipped.mean() < _LEAST_CLIPPED_SHARE:
        return None
    start = min((Estimate(each, 0) for each in streaks), key=lambda e: pyramid.surprise(e, level, size).total)
    if spectrum_gain(start) < _AMPLE_SPECTRUM_GAIN:
        return None
    is_lamp = outshines_white(exposure, pyramid.moved(start, 0, size))
    return LampStart(start, is_lamp, is_lamp and agreement >= _FAINT_AGREEMENT)
