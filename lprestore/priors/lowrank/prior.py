"""The lp nuclear norm on groups of similar patches (Zhao et al. 2016)."""

from itertools import cycle

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Float32
from lprestore.core.errors import SettingError
from lprestore.priors.base import Prior
from lprestore.priors.lowrank.aggregation import Grouping, shrink_picture
from lprestore.settings.sensing import RecoverSettings
from lprestore.shrinkage.unit_shrinker import UnitShrinker

# Patch sides and group sizes. Each has errors of its own, so taking turns beats any one of them.
_TURNS = [(4, 24), (8, 36), (5, 36), (6, 48)]
_USUAL_GROUP = 36
_SHADING_WIDTH = 5
_DETAIL_WIDTH, _LEAST_DETAIL, _DETAIL_POWER = 8, 1e-5, 0.1


class NonLocal(Prior):
    P = 0.2
    ITERATIONS = 48

    def __init__(self, shrinker: UnitShrinker, settings: RecoverSettings) -> None:
        super().__init__(shrinker, settings)
        sizes = _TURNS if settings["patch"] == "auto" else [(settings["patch"], _USUAL_GROUP)]
        self._groupings = cycle([_grouping(patch, group, settings) for patch, group in sizes])

    def __call__(self, noisy: Float32, last: Float32, level: float) -> Float32:
        brightness = last[0]
        # Without their shading, patches match by their structure.
        guide = noisy[0] - ndimage.gaussian_filter(brightness, _SHADING_WIDTH)
        # Less is known where there is more detail.
        detail = np.square(brightness - ndimage.gaussian_filter(brightness, 1))
        busyness = np.log(ndimage.gaussian_filter(detail, _DETAIL_WIDTH) + _LEAST_DETAIL)
        noise = level * np.exp(_DETAIL_POWER * (busyness - busyness.mean()))
        grouping = next(self._groupings)
        planes, self.penalty = shrink_picture(noisy, guide, noise, grouping, self.shrinker, self.random)
        return planes


def _grouping(patch: int, usual_group: int, settings: RecoverSettings) -> Grouping:
    search, group, stride = settings["search"], settings["group"], settings["stride"]
    candidates = (2 * search + 1) ** 2
    group = min(usual_group, candidates) if group == "auto" else group
    stride = patch - 1 if stride == "auto" else stride
    if stride > patch:
        raise SettingError(f"a stride above the patch's side of {patch} leaves pixels out; lower it")
    if group > candidates:
        raise SettingError(f"a search of {search} finds fewer patches than a group has; raise it")
    return Grouping(patch, group, search, stride)
