"""Stars as a layer of their own: x = diffuse light + points (Hook and Lucy 1994).

One prior cannot keep the sky smooth and let a star a million times as bright become a point. The points take
steps of Richardson-Lucy, which keep each one's flux and work at one pace whatever its brightness. Being added
to a smooth sky, and never negative, they leave no dark rings.
"""

from functools import cached_property

import numpy as np

from lprestore.core.arrays import Float32, Mask
from lprestore.deconvolution.constrained.model import ConstrainedModel, NoiseModel
from lprestore.deconvolution.constrained.observation import Observation
from lprestore.estimation.sky import local_sky, star_peaks
from lprestore.optimize.richardson_lucy import RichardsonLucy

_DETECTION_NOISES, _PEAK_NOISES, _CORE_NOISES, _PEDESTAL_NOISES = 5.0, 4.0, 4.0, 4.0
_FINDING_STEPS, _FITTING_STEPS, _LAST_STEPS = 9, 3, 10
# The share of a star's light by which its first fit may err.
_FIT_ERROR = 0.3
_COARSE_SKY, _FINE_SKY, _FINE_SKY_NOISES = 2.5, 0.8, np.float32(0.25)


class PointSources:
    """Light in points, fitted to one plane's y on top of a sky. It starts as all that is above that."""

    def __init__(self, observation: Observation, sky: Float32, noise: NoiseModel) -> None:
        self._observation, self.y, self._noise = observation, observation.y[0].copy(), noise.deviations(sky)
        self.points = np.maximum(observation.blur.adjoint(observation.start[0] - sky), self._noise / 4)
        self.points = self.fitted(sky, _FINDING_STEPS)
        self.light = np.zeros_like(sky)
        """The points, blurred, as they were taken out."""

    @cached_property
    def cores(self) -> Mask:
        return self.light > _CORE_NOISES * self._noise

    def fitted(self, sky: Float32, steps: int = _LAST_STEPS) -> Float32:
        """The points, sharpened further on top of that sky."""
        observation = self._observation
        method = RichardsonLucy(
            blur=observation.blur,
            y=self.y,
            observed=observation.observed()[0],
            x=self.points.copy(),
            iterations=steps,
            background=sky,
            root=sky - np.float32(_PEDESTAL_NOISES) * self._noise,
            clipped=None if observation.clipped is None else observation.clipped[0],
        )
        list(method.steps())
        return method.x


def take_out_stars(observation: Observation, model: ConstrainedModel) -> PointSources | None:
    """Find what is shaped like a star, and take its light out of the observation."""
    if not model.point_sources:
        return None
    kernel, start, deviations = observation.kernel, observation.start[0], model.noise.deviations

    def sky_beneath(light: Float32) -> Float32:
        """Fine enough to follow a galaxy, but for where the error of a bright star's fit would raise it."""
        fine = local_sky(start - np.float32(1 + _FIT_ERROR) * light, kernel, _FINE_SKY)
        return np.maximum(fine - _FINE_SKY_NOISES * noise, local_sky(start - light, kernel, _COARSE_SKY))

    sky = local_sky(start, kernel, _FINE_SKY)
    noise, blur = deviations(sky), observation.blur
    likely = blur.adjoint(start - sky) > np.float32(_DETECTION_NOISES * np.linalg.norm(kernel)) * noise
    if not likely.any():
        return None
    stars = PointSources(observation, local_sky(start, kernel, _COARSE_SKY), model.noise)
    # A peak that is not far brighter than the diffuse light beneath it may be mottling, and hardly rings.
    least = _PEAK_NOISES * noise + 2 * np.maximum(sky - np.float32(model.noise.background), 0)
    stars.points = star_peaks(stars.points, likely, kernel, least)
    if not stars.points.any():
        return None
    for _ in range(2):
        sky = sky_beneath(blur.forward(stars.points))
        stars.points = stars.fitted(sky, _FITTING_STEPS)
    stars.light = blur.forward(stars.points)
    # Under a star, its noise and the error of its fit would pass for structure in the sky.
    doubt = _FIT_ERROR * stars.light + 3 * (deviations(sky + stars.light) - deviations(sky))
    for values, rest in (observation.y[0], stars.y - stars.light - sky), (start, start - stars.light - sky):
        values[:] = sky + rest - np.clip(rest, -np.where(stars.cores, np.inf, doubt), doubt)
    return stars
