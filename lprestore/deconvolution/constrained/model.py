"""What the constrained solver is told of a picture. All values are in the planes' units."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.deconvolution.estimation.bandwidth import Bandwidth
from lprestore.deconvolution.estimation.photons import Photons
from lprestore.priors.reweighting import Brightness


@dataclass(frozen=True, kw_only=True)
class Model:
    reason: str
    """Why the picture takes this solver, in the user's words."""
    prior: str
    orders: tuple[float, float]
    """The shares of the gradient and of the Hessian in the prior's groups."""
    steps: tuple[float, ...]
    """A pixel's relative size on each axis."""
    photons: Photons | None
    level: float
    """A typical pixel's value. The data term has unit curvature there."""
    deviation: float
    """Of the noise at that level."""
    floor: float
    """The background."""
    lowest: float
    """The least value of the result. Beneath stars it is a little lower, since the sky's noise cut off at its
    level would add light."""
    ceiling: float | None
    """Where highlights are clipped, if any are."""
    outliers: bool
    scientific: bool
    point_sources: bool
    brightness: Brightness
    bandwidth: Bandwidth
    lam: float
    knee: float
    smoothing: float
    """Lambda over its automatic value."""

    def noise_at(self, levels: Float32) -> Float32:
        if self.photons is None:
            return np.full_like(levels, self.deviation)
        gain, root = map(np.float32, self.photons)
        return np.sqrt(gain * np.maximum(levels - root, gain))
