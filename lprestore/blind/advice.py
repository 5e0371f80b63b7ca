"""The settings that suit a blur that was found: linear light, highlights, and how far to trust the kernel."""

import math
from typing import cast

import numpy as np

from lprestore.blind.evidence import shrunk
from lprestore.blind.finding import Finding
from lprestore.blind.shake.light import leans_to_light
from lprestore.blind.shake.search import Shake
from lprestore.blind.views import Views
from lprestore.deconvolution.choosing.parameters import choose_parameters
from lprestore.operators.convolution.varying import width
from lprestore.settings.deblur import DeblurSettings

_JUDGED_SIDE, _JUDGED_WIDTH = 400, 2.0
# The spectrum shows no error of phase, and a wider shake has more of it.
_SHAKE_FACTOR, _SHAKE_WIDTH, _MOST_CLEAN_FACTOR = 1.2, 6, 1.3
_ROLL_NOISE = 0.021
# A camera's tone curve is not quite sRGB.
_LINEAR_NOISE = 0.025
# A kernel that leaves less than this many times the white noise is exact, and needs no advice.
EXACT, _SHAPE_FACTOR, _SHAPE_NOISE = 2.0, 1.7, 0.025
_DEPTH_NOISE = 0.008
# Beyond these the result turns to wax: for a motion on the fast path, and otherwise.
_MOST_NOISE, _MOST_OTHER_NOISE = 0.025, 0.045


def advice_for(found: Finding, views: Views, shake: Shake, settings: DeblurSettings) -> DeblurSettings:
    """Only what `settings` leave to be chosen."""
    advice, is_shaken = DeblurSettings(), found.kind in ("shake", "roll")
    if settings["linear"] == "auto" and _acted_on_light(found, views, shake, settings):
        advice["linear"] = True
    if settings["robust"] == "auto" and is_shaken and shake.has_streaks:
        advice["robust"] = True
    unaided = choose_parameters(views.pixels, found.typical, settings | advice)
    if found.kind == "roll" and unaided.model:
        # The constrained solver would take ten times as long over so many cells.
        plain = {"robust": False, "noise_model": "gaussian"}
        advice |= cast(
            DeblurSettings, {name: value for name, value in plain.items() if dict(settings)[name] == "auto"}
        )
        unaided = choose_parameters(views.pixels, found.typical, settings | advice)
    if settings["noise"] == "auto":
        black, white = views.detail.bounds
        least = _LINEAR_NOISE if "linear" in advice and (views.is_processed or found.kind == "motion") else 0
        noise = max(_harm(found, views), least) / (white - black)
        if unaided.model:
            noise = min(noise, _MOST_OTHER_NOISE)
        else:
            most = _MOST_NOISE if is_shaken or found.kind == "motion" else _MOST_OTHER_NOISE
            noise = min(noise, most / max(white - black, 1))
        if unaided.units.linear and not unaided.model:  # there the noise is one of light, which is fainter
            noise *= min(views.exposure.brightness(True).std() / views.exposure.brightness(False).std(), 1)
        # The fast path's brightness is the sum of the three colours over the root of three.
        noise *= math.sqrt(3) if unaided.units.opponent else 1
        if noise > unaided.noise:
            advice["noise"] = float(f"{noise:.2g}")
    return advice


def _harm(found: Finding, views: Views) -> float:
    """The noise that the kernel's errors amount to, at the typical contrast. Less would let them ring."""
    if found.kind == "roll":
        return max(_ROLL_NOISE, 2 * views.detail.noise)
    harm = views.spectrum.equivalent_noise(found.typical)
    if found.kind == "shake":
        factor = max(_SHAKE_FACTOR, width(found.typical) / _SHAKE_WIDTH)
        return harm * (factor if views.is_processed else min(factor, _MOST_CLEAN_FACTOR))
    if views.is_processed and not found.is_partly_sharp:
        return max(harm if found.kind == "motion" else _SHAPE_FACTOR * harm, _SHAPE_NOISE)
    if found.kind == "depth":
        return max(views.grain, _DEPTH_NOISE)  # `harm` would count the other depths as error
    return harm if harm > EXACT * views.detail.noise else 0


def _acted_on_light(found: Finding, views: Views, shake: Shake, settings: DeblurSettings) -> bool:
    """In linear light a rough kernel's errors turn the shadows black, which only lights make up for."""
    scene, kernel = views.detail, found.typical
    if found.kind == "roll":
        return False
    if shake.linear and (
        shake.has_streaks or choose_parameters(views.pixels, kernel, settings | {"linear": True}).model
    ):
        return True
    if found.kind in ("shake", "motion") and views.is_processed:
        return False
    if found.kind == "shake":
        return shake.linear
    if found.kind in ("depth", "softness") or width(kernel) < _JUDGED_WIDTH:
        return False  # it takes one wide kernel with zeros to tell
    scale = min(max(_JUDGED_SIDE / max(scene.values.shape), _JUDGED_WIDTH / width(kernel)), 1)
    return leans_to_light(scene.reduced(scale), shrunk(kernel, scale).astype(np.float32))
