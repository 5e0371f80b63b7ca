"""Did the camera move: in a straight line, along a path, or with a roll as well?"""

import math

import numpy as np

from lprestore.blind.evidence import Judge, extent, shrunk, spared
from lprestore.blind.finding import Finding
from lprestore.blind.local_spectra import LocalSpectra
from lprestore.blind.roll.path import CameraPath
from lprestore.blind.roll.search import coarse_path, fine_path
from lprestore.blind.shake.scene import reduced
from lprestore.blind.shake.search import Shake
from lprestore.blind.shape_fit import Shape, fit_motion
from lprestore.blind.trial import overshoots
from lprestore.blind.views import Views
from lprestore.core.arrays import Float64
from lprestore.core.iteration import Progress

# The falls in the misfit of the whole spectrum, and of the local ones, that each suffice for a motion.
_LEAST_FALL, _LEAST_GAIN = 0.03, 0.015
_LEAST_LENGTH, _PLAIN_DISK = 4.5, 0.008
# A roll has far more freedom than one kernel, and must do this much better.
_LEAST_ROLL_GAIN, _ROLL_MARGIN = 0.02, 0.012
_LEAST_ROLL_SIDE, _AMPLE_GAIN = 200, 0.09
_PROMISING, _COARSE_WINDOW = 0.7, 72
_MOST_DISSENT = 0.25


def find_motion(
    views: Views, shake: Shake, still: Finding | None, soft: Shape, disk: Shape, report: Progress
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
            views, line.kernel, line_fall + line_gains.mean()
        ):
            straight = Finding("motion", f"straight motion of {line.size:.0f} pixels", line.kernel, line.name)
            return spared(straight, line_gains, views.shape)
    still_gain = max(float(judge.gains_of(still.blur).mean()), 0) if still else 0
    gain = float(gains.mean()) - still_gain
    if rolled := _rolled(views, shake.kernel, judge, still_gain + max(gain, 0), report):
        path, rolled_gains = rolled
        blur, degrees = path.blur(views.shape), math.degrees(math.sqrt(12) * path.roll_deviation)
        words = f"a camera shake of about {extent(blur.typical)} pixels, with a roll of {degrees:.1f} degrees"
        if not overshoots(views, blur, max(fall, 0) + rolled_gains.mean()):
            return spared(Finding("roll", words, blur), rolled_gains, views.shape)
    explains = max(gain, 0) / _LEAST_GAIN + max(fall, 0) / _LEAST_FALL > 1 and gain > -_LEAST_GAIN / 3
    if not explains or overshoots(views, shake.kernel, max(fall, 0) + gain):
        return None
    return spared(shaken, gains, views.shape)


def _rolled(
    views: Views, kernel: Float64, judge: Judge, to_beat: float, report: Progress
) -> tuple[CameraPath, Float64] | None:
    overview = views.overview.values
    if min(overview.shape) < _LEAST_ROLL_SIDE or to_beat > _AMPLE_GAIN:
        return None
    path = coarse_path(overview, shrunk(kernel, 1 / views.step))
    report(0.5)
    # A coarse path is judged at its own scale: any finer, it could only be vague.
    coarse = LocalSpectra(reduced(overview, path.scale), _COARSE_WINDOW)
    rivals = (
        np.ones((1, 1)),
        shrunk(kernel, path.scale / views.step),
        path.kernels(*coarse.centres, path.scale),
    )
    unblurred, even, rolled = (coarse.misfits(each).mean() for each in rivals)
    if unblurred - rolled < _PROMISING * max(_LEAST_ROLL_GAIN, unblurred - even):
        return None
    gains, finer = judge.gains(path.kernels), fine_path(overview, path)
    report(0.9)
    if (finer_gains := judge.gains(finer.kernels)).mean() > _PROMISING * gains.mean():
        path, gains = finer, finer_gains
    # A camera blurs the whole frame. Faint evidence from only a part of it is a background out of focus.
    if gains.mean() < 2 * _LEAST_ROLL_GAIN and np.mean(gains < 0) > _MOST_DISSENT:
        return None
    return (path, gains) if gains.mean() > max(_LEAST_ROLL_GAIN, 1.1 * to_beat + _ROLL_MARGIN) else None
