"""What the constrained solver is told of a picture. Values are in the planes' units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.estimation.photons import Photons
from lprestore.estimation.units import Units
from lprestore.priors.reweighting import Brightness


@dataclass(frozen=True)
class Diagnosis:
    reason: str
    """Why the picture takes the constrained solver, in the user's words; empty if it does not."""
    noise_model: str
    sparse: bool
    stretched: bool
    clipping: bool
    outliers: bool
    lone_pixels: bool
    """Of hot pixels, only those that no star could be are left out."""
    scientific: bool
    """It is no ordinary photograph, so its background and its spectrum are measured."""
    highlights: bool
    """It is a photograph whose light has a great range: clipped, or fitted as linear light."""

    @property
    def photons(self) -> bool:
        return self.noise_model == "poisson"


class Bandwidth(NamedTuple):
    tikhonov: float
    """The weight t of the best linear restoration."""
    dual_noise: float
    """The deviation of t G x for noise of deviation 1. An l1 prior of a few times this weight removes it."""
    cutoff_power: float
    """|K|^2 where W falls."""


NO_BANDWIDTH = Bandwidth(1.0, 1.0, 1.0)


class HeldOut(NamedTuple):
    """How far a picture, blurred again, misses data that it has not seen, in variances of the noise."""

    result: float
    input: float


@dataclass(frozen=True)
class NoiseModel:
    photons: Photons | None
    level: float
    """A typical pixel's value. The data term has unit curvature there."""
    deviation: float
    """At that level."""
    stored_deviation: float
    """The deviation that the user is told, which is that of the stored values, before sRGB is undone."""
    contrast: float
    brightness: Brightness
    background: float
    floor: float
    """The least value of the result."""

    def deviations(self, levels: Array | float) -> Float32:
        if self.photons is None:
            return np.full(np.shape(levels), self.deviation, np.float32)
        gain, root = self.photons
        return np.sqrt(gain * np.maximum(np.subtract(levels, root), gain), dtype=np.float32)


@dataclass(frozen=True, kw_only=True)
class ConstrainedModel:
    diagnosis: Diagnosis
    units: Units
    noise: NoiseModel
    ceiling: float | None
    """Where highlights are clipped, if any are."""
    top: float | None
    """The most that the output's type holds, if that is an integer type and the flux is to be kept."""
    point_sources: bool
    prior: str
    order: int
    """Of the derivatives that are penalised."""
    steps: tuple[float, ...]
    """A pixel's relative size on each axis."""
    strength: float
    """The prior's slope, in deviations of its dual variable's noise."""
    smoothing: float
    """Lambda over the value that the bandwidth suggests."""
    bandwidth: Bandwidth = NO_BANDWIDTH
    lucy_steps: int = 0
    """The steps of Richardson-Lucy that come first."""
    regularised: bool = True
    """ADMM follows them, with the prior."""
    held_out: HeldOut | None = None
