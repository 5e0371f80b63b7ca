"""`find_shake`: one camera-shake kernel from a blurred photograph.

The alternation has local minima, so several starts climb the cheap, coarse levels of the pyramid. The one
that explains the picture best goes on to the full scale.
"""

from dataclasses import dataclass, replace

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.iteration import Progress
from lprestore.core.paging import value_range
from lprestore.core.threads import in_parallel
from lprestore.psf.blind.alternation import Schedule
from lprestore.psf.blind.exposure import Exposure
from lprestore.psf.blind.fitting import Fit
from lprestore.psf.blind.light import lean_to_light
from lprestore.psf.blind.likelihood import surprise
from lprestore.psf.blind.pyramid import Estimate, Pyramid
from lprestore.psf.blind.region import textured_pixels
from lprestore.psf.blind.shaping import centred, is_mere_softness

_LARGEST_SHAKE = 161
_LEAST_REGION, _REGION_SHAKES = 640, 8
_JUDGED_SIDE = 220
_POINT = np.ones((1, 1))

_BOLD = Schedule(3e-3, 3e-4, 8, Fit(relaxation=2, roll_off=0.5, sparsity=1, path_level=2))
_STARVED = replace(_BOLD, fit=Fit(relaxation=2, roll_off=0, sparsity=1, path_level=2, most_sum=1.1))
_MIDDLE = Schedule(1.5e-3, 3e-4, 6, Fit(relaxation=1.5, roll_off=1, sparsity=1, path_level=2))
_FINE = Schedule(5e-4, 1.2e-4, 6, Fit(relaxation=1, roll_off=2, sparsity=2, path_level=1))
# The picture's side at the coarsest level, the share of the size that is searched, and the schedule.
_STARTS = (32, 1.0, _BOLD), (32, 1.0, _STARVED), (64, 0.4, _BOLD)


@dataclass(frozen=True)
class Shake:
    kernel: Float64
    """Square, of odd side, summing to one. A single point where there is no shake."""
    linear: bool
    """Whether the blur acted on the light behind the sRGB curve, rather than on the stored values."""
    evidence: float
    """How much better than no blur the kernel explains the picture: the fall in `surprise`."""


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
    candidates = _climbed(pyramid, side, judged)
    best = min(candidates, key=lambda each: _surprise(pyramid, each, judged, side))
    report(0.4)
    if linear is None:
        lean = lean_to_light(pyramid.at(judged), pyramid.moved(best, judged, side))
        if linear := lean > 0:
            pyramid = Pyramid(exposure.scene(True))
    for level in range(judged - 1, 0, -1):
        best = pyramid.improved(best, level, side, _MIDDLE)
        report(1 - 0.6 * level / judged)
    best = pyramid.improved(best, 0, side, _FINE)
    report(1)
    if is_mere_softness(best.kernel):
        return Shake(_POINT.copy(), linear, 0.0)
    side = max(best.kernel.shape)
    scene = pyramid.window(judged, side)
    kernel = pyramid.moved(best, judged, side)
    evidence = surprise(scene, _POINT, max(kernel.shape)) - surprise(scene, kernel, max(kernel.shape))
    return Shake(centred(best.kernel, size and size - 1 | 1), linear, evidence)


def _climbed(pyramid: Pyramid, side: int, last_level: int) -> list[Estimate]:
    estimates = {}

    def climb(index: int) -> None:
        picture_side, share, schedule = _STARTS[index]
        size = max(int(share * side), min(side, 15))
        estimate = pyramid.seed(picture_side, size)
        for level in range(max(estimate.level, last_level), last_level - 1, -1):
            estimate = pyramid.improved(estimate, level, size, schedule)
        estimates[index] = estimate

    in_parallel(climb, range(len(_STARTS)))
    return [estimates[index] for index in range(len(_STARTS))]


def _surprise(pyramid: Pyramid, estimate: Estimate, level: int, side: int) -> float:
    most = int(side / 2 ** (level / 2)) + 2
    return surprise(pyramid.window(level, most), estimate.kernel, most)
