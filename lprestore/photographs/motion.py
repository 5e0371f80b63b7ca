"""Did the camera move: in a straight line, along a path, or with a roll as well?"""

import math
from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.operators.varying import VaryingBlur
from lprestore.photographs.evidence import Judge, shrunk, sparing
from lprestore.photographs.finding import Finding
from lprestore.photographs.roll.path import CameraPath
from lprestore.photographs.roll.search import coarse_path, fine_path
from lprestore.photographs.shape_fit import Shape, fit_motion
from lprestore.photographs.trial import overshoots
from lprestore.photographs.views import Views
from lprestore.psf.blind.search import Shake

# The least fall in the misfit of the whole spectrum, and of the local ones, for a motion to be believed.
_LEAST_FALL, _LEAST_GAIN = 0.03, 0.015
_LEAST_LENGTH, _PLAIN_DISK = 4.5, 0.008
# A roll has far more freedom than one kernel, and must do this much better.
_LEAST_ROLL_GAIN, _ROLL_MARGIN = 0.02, 0.012
_LEAST_ROLL_SIDE, _AMPLE_GAIN = 200, 0.09
_PROMISING = 0.7
_FAINT = 0.02


def find_motion(
    views: Views, shake: Shake, still: Finding | None, soft: Shape, disk: Shape
) -> Finding | None:
    """None if no motion does better than `still`, the best blur without one."""
    shaken = Finding("shake", f"a camera shake of {extent(shake.kernel)} pixels", shake.kernel)
    if shake.has_streaks:
        return shaken
    line, still_misfit = fit_motion(views.spectrum), min(soft.fit.misfit, disk.fit.misfit)
    fall, line_fall = still_misfit - views.spectrum.fit(shake.kernel).misfit, still_misfit - line.fit.misfit
    # Zeros where a formula puts them are surer than a free estimate, into which letters or stripes can leak.
    if still and soft.fit.misfit - disk.fit.misfit > _PLAIN_DISK and max(fall, line_fall) < _LEAST_FALL:
        return None
    may_be_line = line.size >= _LEAST_LENGTH and line_fall > max(_PROMISING * fall, _LEAST_FALL)
    judge = Judge(views, extent(line.kernel if may_be_line else shake.kernel))
    gains = judge.gains_of(shake.kernel)
    if may_be_line:
        line_gains = judge.gains_of(line.kernel)
        if line_gains.mean() > (0 if line_fall > fall else max(gains.mean(), 0)) and not overshoots(
            views, line.kernel
        ):
            straight = Finding("motion", f"straight motion of {line.size:.0f} pixels", line.kernel, line.name)
            return _spared(straight, line_gains, views.shape)
    still_gain = max(float(judge.gains_of(still.blur).mean()), 0) if still else 0
    gain = float(gains.mean()) - still_gain
    if rolled := _rolled(views, shake.kernel, judge, still_gain + max(gain, 0)):
        path, rolled_gains = rolled
        blur, degrees = path.blur(views.shape), math.degrees(math.sqrt(12) * path.roll_deviation)
        words = f"a camera shake of about {extent(blur.typical)} pixels, with a roll of {degrees:.1f} degrees"
        if not overshoots(views, blur):
            return _spared(Finding("roll", words, blur), rolled_gains, views.shape)
    explains = gain > _LEAST_GAIN or (fall > _LEAST_FALL and gain > -_LEAST_GAIN / 3)
    return _spared(shaken, gains, views.shape) if explains and not overshoots(views, shake.kernel) else None


def _rolled(views: Views, kernel: Float64, judge: Judge, to_beat: float) -> tuple[CameraPath, Float64] | None:
    overview = views.overview.values
    if min(overview.shape) < _LEAST_ROLL_SIDE or to_beat > _AMPLE_GAIN:
        return None
    path = coarse_path(overview, shrunk(kernel, 1 / views.step))
    gains = judge.gains(path.kernels)
    if gains.mean() < _PROMISING * max(_LEAST_ROLL_GAIN, to_beat):
        return None
    finer = fine_path(overview, path)
    if (finer_gains := judge.gains(finer.kernels)).mean() > _PROMISING * gains.mean():
        path, gains = finer, finer_gains
    return (path, gains) if gains.mean() > max(_LEAST_ROLL_GAIN, 1.1 * to_beat + _ROLL_MARGIN) else None


def _spared(finding: Finding, gains: Float64, shape: tuple[int, int]) -> Finding:
    blur = finding.blur
    spared, share = sparing(
        blur if isinstance(blur, VaryingBlur) else VaryingBlur.of_grid(blur[None, None], shape), gains
    )
    if not share:
        return finding
    doubt = (
        f"{share:.0%} of the frame does not share the blur of the rest, and is left as it was; "
        "if it is blurred too, cut it out and restore it by itself"
    )
    return replace(finding, blur=spared, name=None, doubt=doubt)


def extent(kernel: Float64) -> int:
    return int(np.ptp(np.argwhere(kernel > _FAINT * kernel.max()), axis=0).max()) + 1
