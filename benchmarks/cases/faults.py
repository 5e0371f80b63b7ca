"""Pictures with the faults that `--robust` is for."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, optimize, signal

from benchmarks.cases.protocols import Case, degrade


def night_scene(day: np.ndarray, kernel: np.ndarray, seed: int, clipped_share: float = 0.01) -> Case:
    """A dimmed picture with lamps, made so bright that this share of the blurred pixels is clipped."""
    random = np.random.RandomState(seed)
    rows, columns = np.indices(day.shape[:2])
    lamps = np.zeros(day.shape[:2])
    for _ in range(max(lamps.size // 8000, 2)):
        row, column = random.uniform(0.1, 0.9, 2) * lamps.shape
        lamps += random.uniform(0.3, 1) * (np.hypot(rows - row, columns - column) < random.uniform(1.5, 4))
    lamps = ndimage.gaussian_filter(lamps, 0.6)
    dusk = 0.4 * day**1.5
    shaken_dusk, shaken_lamps = (
        signal.fftconvolve(each, kernel, "valid") for each in (np.atleast_3d(dusk).max(axis=2), lamps)
    )
    gain = optimize.brentq(lambda g: np.mean(shaken_dusk + g * shaken_lamps >= 1) - clipped_share, 0, 1e6)
    case = degrade("night", dusk + gain * (lamps if day.ndim == 2 else lamps[..., None]), kernel, 0.005, seed)
    return replace(case, truth=np.minimum(case.truth, 1))


def with_hot_pixels(case: Case, seed: int, share: float = 0.005) -> Case:
    """That share of the values is anywhere from a fifth of white too bright to white."""
    random = np.random.RandomState(seed)
    hot = random.random_sample(case.blurred.shape) < share
    blurred = np.minimum(case.blurred + hot * random.uniform(0.2, 1, hot.shape), 1)
    return replace(case, blurred=np.rint(blurred * 255) / 255)
