"""Setting a finished restoration of scientific data against what was observed."""

import math

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.errors import warn
from lprestore.deconvolution.choosing.noise_model import NoiseModel
from lprestore.deconvolution.constrained.observation import Observation

_SAMPLE = 1 << 17
# In variances of the noise. With the right PSF the residual has 1.
_POOR_FIT = 2.0
# A real microscope's PSF is never known so well.
_POOR_VOLUME_FIT = 6.0
_NOTABLE_SHARE = 0.01


def added_light(observation: Observation, x: Float32, blurred: Float32, noise: NoiseModel) -> float:
    """Cutting x off at the floor adds light. Returns what to take off all that is above it, to make up."""
    observed = observation.observed()
    if not observed.any():
        return 0.0
    excess = float(np.mean(blurred - observation.y, where=observed, dtype=float))
    lines = observation.inside(x).reshape(-1, observation.size[-1])
    heights = np.maximum(lines[:: math.ceil(lines.size / _SAMPLE) | 1] - noise.floor, 0)
    cuts = noise.deviation * np.linspace(0, 1, 17) ** 2
    return float(np.interp(excess, [np.minimum(heights, cut).mean() for cut in cuts], cuts))


def warn_of_poor_fit(observation: Observation, blurred: Float32, noise: NoiseModel) -> None:
    """No positive light, blurred by a PSF that is too wide, gives the picture back."""
    part = np.s_[:, :: math.ceil(blurred.size / _SAMPLE) | 1]
    observed = observation.observed()[part]
    y, z = observation.y[part][observed], blurred[part][observed]
    if y.size < 1000 or (y - z).std() < _NOTABLE_SHARE * y.std():
        return
    variances = float(np.mean(np.square((y - z) / noise.deviations(np.maximum(z, (y + z) / 2)))))
    if variances > (_POOR_VOLUME_FIT if len(observation.size) > 2 else _POOR_FIT):
        warn(
            f"the result, blurred again, misses the picture by {math.sqrt(variances):.1f} times the noise, "
            "so its fine detail may be false; the PSF may be too wide or the background too high, and a "
            "larger --lambda is safer"
        )
