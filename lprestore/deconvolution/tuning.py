"""Choosing every "auto" setting from the picture.

The rules are stated for a picture of unit contrast, so a picture times 100 gives the result times 100.
"""

import math
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.intensity import finite_range, scale_for
from lprestore.deconvolution.frame import Units
from lprestore.deconvolution.noise import estimate_noise, sample_blocks
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.threshold import lam_for_threshold

R = dict(lam=1e-4, a=1.6, t0=0.37, b0=0.3, t1=0.0074, b1=0.6, floor=0.0015, chroma=2.0)
_TYPICAL_DEVIATION = 0.2


@dataclass(frozen=True)
class Tuning:
    """What holds for a whole picture, and so for each of its tiles. All but `units` is on the 0..1 scale."""

    units: Units
    noise: float
    contrast: float
    """1 for a typical, well-exposed photograph."""
    lam: float
    eta_start: float
    eta_end: float

    def channel_weights(self, channels: int) -> tuple[float, ...]:
        if self.units.opponent:
            return self.lam, R["chroma"] * self.lam, R["chroma"] * self.lam
        return (self.lam,) * channels


def tune(pixels: Array, settings: DeblurSettings, value_range: tuple[float, float] | None = None) -> Tuning:
    """`pixels` is (rows, columns, channels). Given its `finite_range`, only a sample of it is read."""
    low, high = value_range or finite_range(pixels)
    scale = scale_for(pixels.dtype, low, high) if settings["scale"] == "auto" else settings["scale"]
    units = Units(low, scale, opponent=settings["colour"] == "joint" and pixels.shape[2] == 3)
    blocks = _sample(pixels, units)
    noise = estimate_noise(blocks) if settings["noise"] == "auto" else settings["noise"]
    contrast = _contrast(blocks, (high - low) / scale)
    p = settings["p"]
    unit = contrast ** (2 - p)
    level = math.hypot(noise / contrast, R["floor"]) / 0.01
    lam = R["lam"] * level ** R["a"] * unit if settings["lam"] == "auto" else settings["lam"]
    level = (lam / unit / R["lam"]) ** (1 / R["a"])
    eta_start, eta_end = (
        1 / lam_for_threshold(tau * contrast, p) if given == "auto" else given
        for given, tau in (
            (settings["eta_start"], R["t0"] * level ** R["b0"]),
            (settings["eta_end"], R["t1"] * level ** R["b1"]),
        )
    )
    return Tuning(units, noise, contrast, lam, eta_start, eta_end)


def _sample(pixels: Array, units: Units) -> Float32:
    """Finite blocks of brightness, or of every channel where they are restored separately."""
    blocks = sample_blocks(pixels)
    count, rows, columns, channels = blocks.shape
    planes = np.empty((channels, count * rows, columns), np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        units.to_planes(blocks.reshape(-1, columns, channels), planes)
    sample = (planes[:1] if units.opponent else planes).reshape(-1, rows, columns)
    return sample[np.isfinite(sample).all(axis=(1, 2))]


def _contrast(blocks: Float32, span: float) -> float:
    deviation = float(blocks.std()) if blocks.size else 0.0
    return max(deviation / _TYPICAL_DEVIATION, span / 10) or 1.0
