"""Estimating one camera-shake kernel from a blurred photograph.

1. A start: the figure that light streaks agree on, or else the likeliest of several coarse-to-fine estimates.
2. With that kernel, decide whether the blur acted on light or on the stored values.
3. Refine it there, up to the full scale. Its window follows its support, which is how the size is found.
"""

from dataclasses import dataclass

import numpy as np

from lprestore.blind.shake.alternation import Alternation
from lprestore.blind.shake.background import is_mostly_background
from lprestore.blind.shake.exposure import Exposure
from lprestore.blind.shake.fitting import FitSettings
from lprestore.blind.shake.light import leans_to_light, outshines_white
from lprestore.blind.shake.pyramid import Estimate, Pyramid
from lprestore.blind.shake.region import textured_part
from lprestore.blind.shake.scene import Scene
from lprestore.blind.shake.shaping import centred, is_mere_softness, on_a_pixel
from lprestore.blind.shake.starts import STARTS, Rounds, coarse_estimates
from lprestore.blind.shake.streaks import likeness, streak_start
from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import Progress, Watch
from lprestore.core.threads import in_parallel
from lprestore.estimation.windows import Sampler

LARGEST_SHAKE = 161
_LEAST_REGION, _REGION_SHAKES = 640, 8
_JUDGED_SIDE, _LEAST_JUDGED_SIDE = 220, 120
_SEARCH_SHARE, _AGREEMENT = 0.5, 0.9

_MIDDLE = Alternation(
    8e-4, 1.5e-4, 6, FitSettings(relaxation=2, roll_off=2, sparsity=1, path_level=1, ridge=0.08), 0.007
)
_FINE = Alternation(3e-4, 1e-4, 8, FitSettings(relaxation=2, roll_off=4, sparsity=0.7, path_level=1), 0.005)
# A clipped streak is a rough start, and in linear light the bright parts are far noisier than the rest.
_SPARSE_FIT = FitSettings(relaxation=1.6, roll_off=2, sparsity=2, path_level=1)
_FROM_STREAK = Alternation(8e-3, 6e-4, 8, _SPARSE_FIT), Alternation(2e-3, 3e-4, 8, _SPARSE_FIT)


@dataclass(frozen=True)
class Shake:
    kernel: Float64
    """Square, of odd side, summing to one. A single point where there is no shake."""
    linear: bool
    """Whether the blur acted on the light behind the sRGB curve, rather than on the stored values."""
    has_streaks: bool
    """Whether lights drew this kernel into the picture, which is better evidence than any other."""
    area_weight: float = 0.0
    """Above 0 if the picture was taken for text on a background."""


def exposure_of(
    pixels: Array,
    size: int,
    scale: float | None = None,
    has_hot_pixels: bool = False,
    valid: Mask | None = None,
) -> Exposure:
    """The most informative part of (rows, columns, channels), which may be on disk."""
    low, high = Sampler(pixels, valid).observed_range() or (0, 0)
    window = textured_part(pixels, valid, max(_LEAST_REGION, _REGION_SHAKES * size), high)
    white = scale or scale_for(pixels.dtype, low, high)
    known = None if valid is None else valid[window]
    return Exposure(np.asarray(pixels[window]), white, has_hot_pixels, known)


def shakes_in(
    exposure: Exposure,
    size: int,
    linear: bool | None,
    watch: Watch,
    is_judged: bool = False,
    starts: Rounds = (STARTS,),
) -> list[Shake]:
    """The shake of at most `size` pixels. A `linear` of None is chosen from the picture.

    A caller that judges gets a second shake, unless streaks agree. A lone streak may be an ornament, and
    the coarse scales often misjudge which of two estimates is better.
    """
    pyramid, side = Pyramid(exposure.scene(bool(linear))), size - 1 | 1
    judged = pyramid.level_for(_JUDGED_SIDE)
    streak, is_light_source, is_agreed = streak_start(exposure, pyramid, side, judged) or (None, False, False)
    firsts = [streak] if streak and (is_judged or is_light_source) else []
    if not firsts or (is_judged and not is_agreed):
        likeliest = _likeliest(pyramid, side, judged, None if is_judged else streak, starts)
        firsts = [*firsts, *likeliest][: 2 if is_judged else 1]

    def finished(best: Estimate, progress: Progress | None) -> Shake:
        in_light, scenes = linear, pyramid
        if in_light is None:
            has_saturated_lights = outshines_white(exposure, pyramid.moved(best, 0, side))
            in_light = (has_saturated_lights and is_agreed) or leans_to_light(
                pyramid.at(judged), pyramid.moved(best, judged, side), has_saturated_lights
            )
            scenes = Pyramid(exposure.scene(True)) if in_light else pyramid
        middle, fine = _FROM_STREAK if best is streak else (_MIDDLE, _FINE)
        first_level = 1 if best is streak else judged - 1
        stages = [(level, middle) for level in range(first_level, 0, -1)] + [(0, fine)]
        for done, (level, schedule) in enumerate(stages, 1):
            best = scenes.improved(best if level else _last_start(scenes, best, side), level, side, schedule)
            if progress:
                progress(done / len(stages))
        if is_mere_softness(best.kernel):
            return Shake(np.ones((1, 1)), in_light, False)
        return Shake(centred(best.kernel, side), in_light, is_agreed, best.area_weight)

    refining = watch.part(_SEARCH_SHARE, 1).progress
    return in_parallel(lambda best: finished(best, refining if best is firsts[0] else None), firsts)


def refined(scene: Scene, start: Array) -> Float64:
    """A small shake, from a rough kernel of the right size. Coarse scales would not show it at all."""
    estimate = Pyramid(scene).improved(
        Estimate(start, 0), 0, min(2 * len(start) + 1, min(scene.values.shape) // 2), _FINE
    )
    return centred(estimate.kernel, None)


def _last_start(pyramid: Pyramid, estimate: Estimate, size: int) -> Estimate:
    counts_area = estimate.area_weight and is_mostly_background(pyramid.as_text.scene)
    kernel = on_a_pixel(pyramid.moved(estimate, 0, size))
    return Estimate(kernel, 0, estimate.area_weight if counts_area else 0.0)


def _likeliest(
    pyramid: Pyramid, size: int, level: int, streak: Estimate | None, starts: Rounds
) -> list[Estimate]:
    """The better half of the starts, as seen one level coarser, ranked again at `level` with the streak."""
    coarser, costed = min(level + 1, pyramid.level_for(_LEAST_JUDGED_SIDE)), []
    for group in starts:
        estimates = coarse_estimates(pyramid, size, coarser, group)
        costed += in_parallel(lambda each: (pyramid.cost(each, coarser, size).total, each), estimates)
        ranked = [each for _, each in sorted(costed, key=lambda each: each[0])]
        if likeness(ranked[0].kernel, ranked[1].kernel) > _AGREEMENT:
            break
    finalists = [*filter(None, [streak]), *ranked][: len(ranked) // 2]
    finalists = in_parallel(lambda each: pyramid.improved(each, level, size, _MIDDLE), finalists)
    ranked = sorted(finalists, key=lambda each: pyramid.cost(each, level, size).total)
    # The streak has more detail than the estimate that was judged for it.
    return [streak if streak and each is finalists[0] else each for each in ranked]
