"""The non-local prior: the Schatten-p norm of groups of similar patches (Zhao et al. 2016)."""

from itertools import cycle

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.errors import SettingError
from lprestore.operators.convolution.smoothing import gaussian_smoothed
from lprestore.priors.base import Prior, PriorOptions
from lprestore.priors.lowrank.aggregation import Grouping, shrink_picture
from lprestore.shrinkage.shrinker import UnitShrinker

# Patch sides and group sizes. Each has errors of its own, so taking turns beats any one of them.
_TURNS = [(4, 24), (8, 36), (5, 36), (6, 48)]
# Where only fine detail is in doubt, smaller groups keep more of it.
_SPREAD_TURNS = [(4, 14), (8, 20), (5, 20), (6, 24)]
_DENOISING_TURNS = [Grouping(8, 36, 15, 6), Grouping(5, 36, 15, 4), Grouping(6, 48, 15, 4)]
_USUAL_GROUP = 36
_BLOCK_SHADING_WIDTH, _SHADING_WIDTH = 5, 20
_DETAIL_WIDTH, _LEAST_DETAIL, _DETAIL_POWER = 8, 1e-5, 0.1


class NonLocal(Prior):
    P = 0.2
    ITERATIONS = 48

    def __init__(self, shrinker: UnitShrinker, options: PriorOptions) -> None:
        super().__init__(shrinker, options)
        self._shading_width = _BLOCK_SHADING_WIDTH if options.blockwise else _SHADING_WIDTH
        usual = _SPREAD_TURNS if options.spread_aliasing else _TURNS
        sizes = usual if options.patch == "auto" else [(options.patch, _USUAL_GROUP)]
        turns = [_grouping(patch, group, options) for patch, group in sizes]
        self._groupings = cycle(turns if options.undersampled else _DENOISING_TURNS)

    def prox(self, noisy: Float32, last: Float32, level: Array | float) -> Float32:
        guide = noisy[0] if self.options.brightness_first else noisy.mean(axis=0)
        if self.options.undersampled:
            shading, relative_level = _shading_and_aliasing(last[0], self._shading_width)
            # Without their shading, patches match by their structure.
            guide, level = guide - shading, level * relative_level
        grouping = next(self._groupings)
        planes, self.value = shrink_picture(noisy, guide, level, grouping, self.shrinker, self.random)
        return planes


def _shading_and_aliasing(brightness: Float32, shading_width: float) -> tuple[Float32, Float32]:
    """Less is known where there is more detail, so the relative level of aliasing is higher there."""
    detail = np.square(brightness - gaussian_smoothed(brightness, 1))
    busyness = np.log(gaussian_smoothed(detail, _DETAIL_WIDTH) + _LEAST_DETAIL)
    shading = gaussian_smoothed(brightness, shading_width)
    return shading, np.exp(_DETAIL_POWER * (busyness - busyness.mean()))


def _grouping(patch: int, usual_group: int, options: PriorOptions) -> Grouping:
    search, group, stride = options.search, options.group, options.stride
    candidates = (2 * search + 1) ** 2
    group = min(usual_group, candidates) if group == "auto" else group
    stride = patch - 1 if stride == "auto" else stride
    if stride > patch:
        raise SettingError(f"a stride above the patch's side of {patch} leaves pixels out; lower it")
    if group > candidates:
        raise SettingError(f"a search of {search} finds fewer patches than a group has; raise it")
    return Grouping(patch, group, search, stride)
