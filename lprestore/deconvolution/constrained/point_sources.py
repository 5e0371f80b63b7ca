"""Stars as a layer of their own: x = diffuse light + points (Hook and Lucy 1994).

One prior cannot keep the sky smooth and let a star a million times as bright become a point. The points take
multiplicative steps, which keep each one's flux and work at one pace whatever its brightness. Being added to
a smooth sky, and never negative, they leave no dark rings.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.iteration import Method
from lprestore.core.stopping import stop_if_asked
from lprestore.deconvolution.choosing.model import ConstrainedModel
from lprestore.deconvolution.constrained.observation import Observation
from lprestore.estimation.sky import local_sky
from lprestore.operators.convolution.planar import Convolution

_DETECTION_NOISES, _CORE_NOISES, _PEDESTAL_NOISES = 4.0, 4.0, 4.0
_PEAK_NOISES = 1.0
_FIRST_STEPS, _LAST_STEPS = 7, 20


class WithPointSources:
    """For one plane. `diffuse` makes the method for the observation less its points."""

    def __init__(
        self,
        observation: Observation,
        kernel: Float64,
        model: ConstrainedModel,
        diffuse: Callable[[], Method],
    ) -> None:
        self._observation, (y,), (unobserved,) = observation, observation.y, observation.unobserved
        self._y, self._unobserved = y.copy(), unobserved
        self._blur = Convolution(kernel, (len(y), y.shape[1]))
        sky = local_sky(observation.start[0], kernel)
        self._noise = noise = model.noise.deviations(sky)
        excess = observation.start[0] - sky
        matched = self._blur.adjoint(excess)
        detected = matched > np.float32(_DETECTION_NOISES * math.sqrt(np.square(kernel).sum())) * noise
        self._points = np.where(detected, matched, np.float32(0))
        self._sharpen(sky, _FIRST_STEPS)
        # The wings of bright stars had raised the sky.
        sky = local_sky(observation.start[0] - self._blur.forward(self._points), kernel)
        self._sharpen(sky, _FIRST_STEPS)
        # What has not gathered into a peak is noise or diffuse light.
        self._points *= self._points > _PEAK_NOISES * noise
        light = self._blur.forward(self._points)
        # In a star's core, the least error of its fit would outweigh the sky.
        cores = light > _CORE_NOISES * noise
        observation.start[0] = y[:] = np.where(cores | unobserved, sky, y - light)
        self._diffuse = diffuse()

    def steps(self) -> Iterator[float]:
        for share in self._diffuse.steps():
            if share >= 1:
                self._sharpen(self._blur.forward(self._diffuse.estimate()[0]), _LAST_STEPS)
                light = self._blur.forward(self._points)
                self._observation.y[0] = self._y - light
            yield share

    def estimate(self) -> Array:
        return self._diffuse.estimate() + self._points

    def energy(self) -> float:
        """The points cost nothing."""
        return self._diffuse.energy()

    def _sharpen(self, sky: Float32, steps: int) -> None:
        """Richardson-Lucy on a pedestal, with the momentum of Biggs and Andrews (1997)."""
        pedestal = np.float32(_PEDESTAL_NOISES) * self._noise
        counts = np.maximum(self._y - sky + pedestal, 0)
        clipped = self._observation.clipped
        places = np.flatnonzero(self._points)
        points = extrapolated = self._points.ravel()[places]
        for done in range(steps):
            stop_if_asked()
            self._points.ravel()[places] = extrapolated
            ratios = counts / np.maximum(self._blur.forward(self._points) + pedestal, pedestal / 2)
            np.copyto(
                ratios,
                1,
                where=self._unobserved if clipped is None else self._unobserved | clipped[0] & (ratios < 1),
            )
            last, points = points, extrapolated * np.maximum(self._blur.adjoint(ratios).ravel()[places], 1e-3)
            points = np.maximum(points, np.float32(1e-12))
            extrapolated = points * np.clip(points / last, 0.5, 2) ** np.float32(done / (done + 2))
        self._points.ravel()[places] = points
