"""`find_shake`: one camera-shake kernel from a blurred photograph.

The alternation has local minima, so several starts climb the cheap, coarse levels of the pyramid. The one
that explains the picture best goes on to the full scale.
"""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.iteration import Progress
from lprestore.core.paging import value_range
from lprestore.psf.blind.alternation import Schedule
from lprestore.psf.blind.exposure import Exposure
from lprestore.psf.blind.fitting import Fit
from lprestore.psf.blind.light import lean_to_light
from lprestore.psf.blind.pyramid import Estimate, Pyramid
from lprestore.psf.blind.region import textured_pixels
from lprestore.psf.blind.shaping import centred, is_mere_softness
from lprestore.psf.blind.starts import climbed, drawn_by_lamps

_LARGEST_SHAKE = 161
_LEAST_REGION, _REGION_SHAKES = 640, 8
_JUDGED_SIDE = 220
_FINALISTS = 2
_SEARCH_SHARE = 0.5
_LEAN, _LEAN_WITH_STREAKS = 0.02, -0.08

_MIDDLE = Schedule(1.5e-3, 3e-4, 6, Fit(relaxation=1.5, roll_off=1, sparsity=1, path_level=2))
_FINE = Schedule(5e-4, 1.2e-4, 6, Fit(relaxation=1, roll_off=2, sparsity=2, path_level=1))


@dataclass(frozen=True)
class Shake:
    kernel: Float64
    """Square, of odd side, summing to one. A single point where there is no shake."""
    linear: bool
    """Whether the blur acted on the light behind the sRGB curve, rather than on the stored values."""
    has_streaks: bool
    """Whether lamps drew this kernel into the picture, which is better evidence than any other."""


def find_shake(
    pixels: Array, *, size: int | None = None, linear: bool | None = None, progress: Progress | None = None
) -> Shake:
    """The shake in (rows, columns, channels), which may be on disk. What is None is chosen from them."""
    return shake_in(exposure_of(pixels, size), size, linear, progress)


def exposure_of(
    pixels: Array, size: int | None, scale: float | None = None, has_hot_pixels: bool = False
) -> Exposure:
    side = max(_LEAST_REGION, _REGION_SHAKES * (size or _LARGEST_SHAKE))
    return Exposure(textured_pixels(pixels, side, value_range(pixels[None])[1]), scale, has_hot_pixels)


def shake_in(exposure: Exposure, size: int | None, linear: bool | None, progress: Progress | None) -> Shake:
    report = progress or (lambda _: None)
    pyramid = Pyramid(exposure.scene(bool(linear)))
    side = (size or min(_LARGEST_SHAKE, min(pyramid.scene.values.shape) // 3)) - 1 | 1
    judged = pyramid.level_for(_JUDGED_SIDE)
    streak = drawn_by_lamps(exposure.brightness(True), pyramid, side, judged)
    best = streak or _likeliest(pyramid, side, judged)
    report(_SEARCH_SHARE)
    if linear is None:
        lean = lean_to_light(pyramid.at(judged), pyramid.moved(best, judged, side))
        if linear := lean > (_LEAN_WITH_STREAKS if streak else _LEAN):
            pyramid = Pyramid(exposure.scene(True))
    if streak:
        stages = [(1, _FINE), (0, _FINE)]
    else:
        stages = [(level, _MIDDLE) for level in range(judged - 1, 0, -1)] + [(0, _FINE)]
    for done, (level, schedule) in enumerate(stages, 1):
        best = pyramid.improved(best, level, side, schedule)
        report(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * done / len(stages))
    if is_mere_softness(best.kernel):
        return Shake(np.ones((1, 1)), linear, False)
    return Shake(centred(best.kernel, size and side), linear, streak is not None)


def _likeliest(pyramid: Pyramid, size: int, level: int) -> Estimate:
    def surprise(estimate: Estimate) -> float:
        return pyramid.surprise(estimate, level, size).total

    finalists = sorted(climbed(pyramid, size, level), key=surprise)[:_FINALISTS]
    return min((pyramid.improved(each, level, size, _MIDDLE) for each in finalists), key=surprise)
