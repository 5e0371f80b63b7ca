"""Coarse to fine (Cho and Lee 2009): each scale's kernel, enlarged, starts the next."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lprestore.blind.shake.alternation import Alternation, improved
from lprestore.blind.shake.background import above_background
from lprestore.blind.shake.likelihood import NegativeLogLikelihood, negative_log_likelihood
from lprestore.blind.shake.region import textured_window
from lprestore.blind.shake.scene import Scene
from lprestore.blind.shake.shaping import rescaled
from lprestore.core.arrays import Array, Float32

ZOOM = math.sqrt(2)
_LEAST_WINDOW, _WINDOW_KERNELS = 640, 6
_LEAST_KERNEL_SIDE = 4


@dataclass(frozen=True)
class Estimate:
    kernel: Array
    level: int
    """The kernel belongs to the scene reduced by `ZOOM` this many times."""
    area_weight: float = 0.0
    """Above 0, the scene is taken for text on a background, whose area has this weight beside its edges."""


@dataclass
class Pyramid:
    scene: Scene
    _levels: dict[int, Scene] = field(default_factory=dict)

    @cached_property
    def as_text(self) -> "Pyramid":
        return Pyramid(above_background(self.scene))

    def at(self, level: int) -> Scene:
        if level not in self._levels:
            self._levels[level] = self.scene.reduced(ZOOM**-level)
        return self._levels[level]

    def level_for(self, picture_side: float) -> int:
        """The coarsest level at which the scene's shorter side is still this long."""
        return max(int(math.log(min(self.scene.values.shape) / picture_side, ZOOM)), 0)

    def seed(self, picture_side: int, size: int) -> Estimate:
        """Almost no blur, at a scale where a shake of `size` is small."""
        level = min(self.level_for(picture_side), max(int(math.log(size / _LEAST_KERNEL_SIDE, ZOOM)), 0))
        return Estimate(np.outer([1, 4, 1], [1, 4, 1]) / 36, level)

    def moved(self, estimate: Estimate, level: int, size: int) -> Float32:
        """The kernel at another level, with room to grow to `size` pixels of the full scale."""
        return rescaled(estimate.kernel, ZOOM ** (estimate.level - level), _side_at(level, size))

    def improved(self, estimate: Estimate, level: int, size: int, schedule: Alternation) -> Estimate:
        kernel = self.moved(estimate, level, size)
        scene = (self.as_text if estimate.area_weight else self).window(level, max(kernel.shape))
        return Estimate(improved(kernel, scene, schedule, estimate.area_weight), level, estimate.area_weight)

    def cost(self, estimate: Estimate, level: int, size: int) -> NegativeLogLikelihood:
        """Values compare for one `level` and `size`."""
        side = _side_at(level, size)
        kernel = estimate.kernel if estimate.level == level else self.moved(estimate, level, size)
        return negative_log_likelihood(self.window(level, side), kernel, side)

    def window(self, level: int, kernel_side: int) -> Scene:
        scene = self.at(level)
        return scene.cut(textured_window(scene, max(_LEAST_WINDOW, _WINDOW_KERNELS * kernel_side)))


def _side_at(level: int, size: int) -> int:
    return max(math.ceil(size / ZOOM**level) | 1, 3)
