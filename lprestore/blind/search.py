"""`find_blur`: a first look, the candidates, their table of scores, and the decision among them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from lprestore.blind import candidates
from lprestore.blind.candidates import Candidate, ellipse
from lprestore.blind.decision import LEAST_PROBABILITY, NOISE_RANGE, Prediction, prediction
from lprestore.blind.finding import Finding, Kind, no_blur
from lprestore.blind.frame import Frame
from lprestore.blind.local_blur import log_moments
from lprestore.blind.scores import Scorer, score_grid
from lprestore.blind.shake.region import require_edges
from lprestore.blind.shake.search import Shake
from lprestore.blind.shake.shaping import extent
from lprestore.blind.shake.starts import IN_TWO_ROUNDS, Rounds
from lprestore.blind.shake.streaks import likeness
from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError
from lprestore.core.first_run import without_twins
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.core.iteration import Watch
from lprestore.deconvolution.merging.versions import LEAST_CONTRAST
from lprestore.operators.convolution.varying import VaryingBlur, covariance, stacked, width, zoomed
from lprestore.psf import shapes
from lprestore.settings.deblur import DeblurSettings

LEAST_SIDE = 64
# One restoration alone must be smoother than those that the network chooses among.
_UNMERGED_NOISE = 1.3
_NOTABLE_SHARE = 0.25
_SHARP = "no blur, so the picture is left as it was"
_REMEDY = (
    "so it is left as it was; try --blind SIZE for a shake, -k disk:RADIUS, -k motion:LENGTH,ANGLE, "
    "or a part of the picture in which the blur is even"
)


def find_blur(frame: Frame, shape: tuple[int, int], settings: DeblurSettings, watch: Watch) -> Finding:
    """The blur of the picture of this shape that `frame` shows. The `network` setting is true or false."""
    try:
        require_edges(frame.brightness, LEAST_SIDE)
    except InputError:
        return unknown("the picture has no edges to tell its blur from", shape)
    probability = frame.local_blur.probability
    sharp = Finding("none", _SHARP, no_blur(shape), confidence=1 - probability)
    if probability < LEAST_PROBABILITY:
        return sharp
    shake, tried, scores = searched(
        frame, None if settings["linear"] == "auto" else settings["linear"], watch
    )
    judged = zip(tried, map(prediction, scores), strict=True)
    ranked = sorted(judged, key=lambda each: (not each[1].is_trusted, -each[1].gain))
    table = [_row(*each, frame) for each in ranked]
    if not ranked or not ranked[0][1].is_trusted:
        unsure = unknown("the picture may be blurred, but no estimate of the blur can be trusted", shape)
        return replace(sharp if probability < 0.5 else unsure, candidates=table)
    best, expected = ranked[0]
    # Neighbours share most of a cell's fate, and a lone cell left blurred would stand out.
    gains = ndimage.gaussian_filter(expected.cell_gains.reshape(score_grid(frame.shape)), 0.7)
    losing = (gains < min(0, gains.max())) & frame.is_whole
    blur, name = _in_picture(best, losing, frame, shape)
    doubt = (
        f"{losing.mean():.0%} of the frame does not share the blur of the rest, and is left as it was; "
        "if it is blurred too, cut it out and restore it by itself"
    )
    return Finding(
        *_described(best, frame.step),
        blur,
        name,
        _advice(expected, frame, shake, settings),
        doubt if losing.mean() > _NOTABLE_SHARE and best.method != "depth" else None,
        expected.confidence,
        table,
    )


@without_twins()
def searched(
    frame: Frame, linear: bool | None, watch: Watch, starts: Rounds = IN_TWO_ROUNDS
) -> tuple[Shake, list[Candidate], Array]:
    """The candidates and their scores. The most promising kernel picks the shake, and starts the field."""
    shakes = candidates.shakes(frame, linear, watch.part(0, 0.65), starts)
    scorer, simple, promises = Scorer(frame), candidates.simple(frame), []
    for shake in shakes:
        tried = candidates.of_shake(frame, shake) + simple
        judged = zip(scorer.table(shake, tried), tried, strict=True)
        promises += [(prediction(scores).gain, each.blur.typical, shake, tried) for scores, each in judged]
    _, start, shake, tried = max(promises, key=lambda each: each[0], default=(0, None, shake, tried))
    if start is not None and frame.is_whole:
        tried += candidates.varying(frame, start, shake, watch.part(0.7, 0.95).progress)
    return shake, tried, scorer.table(shake, tried)


def unknown(cause: str, shape: tuple[int, ...]) -> Finding:
    return Finding("unknown", "no blur that can be trusted", no_blur(shape), doubt=f"{cause}, {_REMEDY}")


def _row(candidate: Candidate, expected: Prediction, frame: Frame) -> dict[str, Any]:
    return {
        "method": candidate.method,
        "blur": _described(candidate, frame.step)[1],
        "gain": round(expected.gain, 2),
        "confidence": round(expected.confidence, 3),
        "cell_gains": expected.cell_gains.astype(float).round(1).reshape(score_grid(frame.shape)).tolist(),
    }


def _described(candidate: Candidate, step: int) -> tuple[Kind, str]:
    blur, method = candidate.blur, candidate.method
    moments, pixels = log_moments(covariance(blur.kernels)), step * extent(blur.typical)
    # A free estimate that came out as a round blob is no camera's path.
    usual = log_moments(covariance(blur.typical[None]))[0]
    is_round = math.hypot(*usual[1:]) < 0.4 and likeness(blur.typical, ellipse(usual)) > 0.9
    if method == "depth" or (method == "field" and is_round and moments[:, 0].std() > 0.25):
        radii = step * math.sqrt(2) * np.array(list(map(width, blur.kernels)))[blur.cells]
        least, most = np.quantile(radii, [0.05, 0.95])
        return "depth", f"defocus that changes with depth, of radius {least:.0f} to {most:.0f} pixels"
    if len(blur.kernels) > 1 and not is_round:
        kind: Kind = "roll" if moments.std(axis=0).max() > 0.25 else "shake"
        return kind, f"a camera shake of about {pixels} pixels, which varies over the frame"
    if candidate.shape:
        size = step * candidate.shape[1]
        if method == "line":
            return "motion", f"straight motion of {size:.0f} pixels"
        if method == "disk":
            return "defocus", f"defocus of radius {size:.1f} pixels"
        return "softness", f"softness of {size:.1f} pixels"
    if is_round:
        return "softness", f"softness of {step * width(blur.typical) / math.sqrt(2):.1f} pixels"
    return "shake", f"a camera shake of {pixels} pixels"


def _in_picture(
    candidate: Candidate, losing: Array, frame: Frame, shape: tuple[int, int]
) -> tuple[Float64 | VaryingBlur, str | None]:
    """The blur in the picture's own pixels, with a point for a kernel in the `losing` cells; and its name."""
    blur, name = candidate.blur, None
    kernels = zoomed(blur.kernels, frame.step)
    if candidate.shape:
        formula, size, angle = candidate.shape
        numbers = [round(frame.step * size, 2), *([] if angle is None else [angle])]
        kernels = getattr(shapes, formula)(*numbers)[None]
        name = f"{formula}:{','.join(f'{each:g}' for each in numbers)}"
    if len(kernels) == 1 and not losing.any():
        return kernels[0], name
    # The grid is extended over any margins.
    grid = losing.shape if len(kernels) == 1 else blur.cells.shape
    centres = []
    for length, corner, shown, cells in zip(shape, frame.corner, frame.shape, grid, strict=True):
        count = round(cells * length / (frame.step * shown))
        centres.append(((np.arange(count) + 0.5) * length / count - corner) / frame.step)
    left = VaryingBlur(kernels, losing, frame.shape).cells_at(*centres)
    used, numbers_used = np.unique(np.where(left, len(kernels), blur.cells_at(*centres)), return_inverse=True)
    with_point = stacked([*kernels, np.ones((1, 1))])
    return VaryingBlur(with_point[used], numbers_used.reshape(left.shape), shape), None


def _advice(expected: Prediction, frame: Frame, shake: Shake, settings: DeblurSettings) -> DeblurSettings:
    """Only what `settings` leave to be chosen."""
    advice = DeblurSettings()
    contrast = max(float(frame.brightness.std()) / TYPICAL_DEVIATION, LEAST_CONTRAST)
    noise = float(np.clip(expected.noise * contrast, *NOISE_RANGE))
    if not settings["network"]:
        # The fast path's brightness is the sum of the three colours over the root of three.
        is_opponent = frame.pixels.shape[2] == 3 and not shake.has_streaks
        noise *= _UNMERGED_NOISE * (math.sqrt(3) if is_opponent else 1)
        if settings["linear"] == "auto" and shake.has_streaks and shake.linear:
            advice["linear"] = True
        if settings["robust"] == "auto" and shake.has_streaks:
            advice["robust"] = True
    if settings["noise"] == "auto":
        advice["noise"] = float(f"{noise:.2g}")
    return advice | {"network": True} if settings["network"] else advice
