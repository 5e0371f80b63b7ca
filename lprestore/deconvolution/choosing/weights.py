"""Lambda and the schedule of half-quadratic splitting.

The rules are stated for a picture of unit contrast, so a picture times 100 gives the result times 100. Their
constants were fitted on scikit-image's photographs with generated kernels, at noise from 0.002 to 0.05.
"""

import math
from typing import NamedTuple

from lprestore.core.arrays import Float64
from lprestore.operators.differences import roughness
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.threshold import lam_for_threshold

_TYPICAL_NOISE = 0.01
TYPICAL_NOISE_RATIO = 0.005
_TYPICAL_LAM = {"pooled": 1.2e-4, "first": 2.5e-4}  # at p = 1/2; it grows tenfold from p = 0 to 1
_LAM_POWER_OF_NOISE = 1.6
# No real kernel is exact, and its error acts like at least this much noise.
NOISE_FLOOR = 0.0025
# The shrinkage threshold falls from the size of a strong edge to that of faint texture.
_THRESHOLDS = {"pooled": (0.166, 0.0124), "first": (0.23, 0.015)}


class Weights(NamedTuple):
    lam: float
    eta_start: float
    eta_end: float
    noise_ratio: float
    """The noise's variance over that of a first difference, as lambda implies it."""


def implied_noise(noise_ratio: float, contrast: float) -> float:
    """The noise for which that lambda would have been chosen."""
    return _TYPICAL_NOISE * contrast * math.pow(noise_ratio / TYPICAL_NOISE_RATIO, 1 / _LAM_POWER_OF_NOISE)


def choose_weights(kernel: Float64, settings: DeblurSettings, noise: float, contrast: float) -> Weights:
    p, lam, eta_start, eta_end = settings["p"], settings["lam"], settings["eta_start"], settings["eta_end"]
    first_threshold, last_threshold = _THRESHOLDS[settings["differences"]]
    usual_eta_end = 1 / lam_for_threshold(last_threshold * contrast, p)
    if eta_end == "auto":
        eta_end = usual_eta_end
    typical_lam = _TYPICAL_LAM[settings["differences"]] * 10 ** (p - 0.5) * contrast ** (2 - p)
    # A schedule that stops early, as the papers' does at small p, smooths less for the same lambda.
    typical_lam *= _noise_passed(kernel) * max(usual_eta_end / eta_end, 1.0) ** 0.22
    if lam == "auto":
        noisiness = max(noise / contrast, NOISE_FLOOR) / _TYPICAL_NOISE
        lam = typical_lam * noisiness**_LAM_POWER_OF_NOISE
    if eta_start == "auto":
        # It follows lambda, so that a typed lambda acts as an estimated one does.
        eta_start = 1 / lam_for_threshold(first_threshold * (lam / typical_lam) ** 0.2 * contrast, p)
    return Weights(lam, eta_start, eta_end, TYPICAL_NOISE_RATIO * lam / typical_lam)


def _noise_passed(kernel: Float64) -> float:
    """Up to 1. A wide, soft kernel lets little fine noise through, so the result needs less smoothing."""
    return float(min(max(roughness(kernel) / 0.03, 0.1), 1.0) ** 0.35)
