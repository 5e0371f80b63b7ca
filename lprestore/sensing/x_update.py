"""The x-update for any sampling operator, and the planes on which the priors work.

A real picture's planes are its brightness and hues. A complex one's are its real and imaginary parts once its
smooth phase is taken out, which leaves nearly all of it in the first. Either way they have no mean, and the
contrast of a typical photograph, for which the priors' constants are stated.
"""

import math
from typing import Protocol

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.errors import warn
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.operators.base import XUpdate
from lprestore.operators.cosines import cosine_basis
from lprestore.sensing.measurements import Measurements

# The phase is smoothed by a Gaussian that is this many cycles a picture wide.
_PHASE_BANDWIDTH = 6
# With none, conjugate gradients would blow up the model's small errors in whatever is barely measured.
_LEAST_NOISE = 0.005
# Past what noise explains, a misfit of this share of the measurements' power means that the model is wrong.
_UNEXPLAINED_SHARE = 0.02


class SensingXUpdate(XUpdate, Protocol):
    unit: float
    """The pixel value of a plane's 1."""
    strength: float
    """A measurement's noise over this is the noise in the picture."""
    levels: tuple[float, float]
    """The noise that the prior should remove at first and at last, if the measurements had none."""
    floor: float | None
    """The least value that the first plane can have, if there is one."""
    relaxation: float
    noise_share: float
    least_noise: float

    def smooth_start(self, noise: float, /) -> Float32:
        """Planes to start from. `noise` is in the measurements' units."""

    def to_pixels(self, planes: Float32, /) -> Array:
        """(rows, columns, channels), in the picture's units."""


class OperatorXUpdate:
    relaxation = 1.7

    def __init__(self, measurements: Measurements) -> None:
        self._operator = operator = measurements.operator
        self._colours = cosine_basis(measurements.channels)
        self.strength, self.noise_share = operator.strength, operator.NOISE_SHARE
        self.least_noise = 0.0 if operator.has_closed_form else _LEAST_NOISE
        values = np.tensordot(self._colours, measurements.values, 1)
        peak = float(np.abs(values).max()) or 1.0
        # In single precision, CG and transforms alike would lose a faint picture on a large offset.
        rough = operator.rough_inverse(values / peak) * peak
        self._phase = None
        if measurements.dtype.kind == "c":
            phase = _smooth_phase(rough[0]) if measurements.phase is None else measurements.phase
            self._phase = phase.astype(np.complex64)
        planes = self._planes(rough)
        self._means = planes.mean(axis=(1, 2), keepdims=True)
        deviation = max(float(planes[0].std()), 1e-9 * float(np.abs(planes).max()))
        self.unit = deviation / TYPICAL_DEVIATION or 1.0
        self._start: Float32 = ((planes - self._means) / self.unit).astype(np.float32)
        flat = operator.forward(self._picture(np.broadcast_to(self._means, planes.shape)))
        self._targets = ((values - flat) / self.unit).astype(np.complex64 if operator.COMPLEX else np.float32)
        self._power = _power(values / self.unit)
        self.levels = operator.LEVELS[0] * operator.aliasing(), operator.LEVELS[1]
        is_bounded = measurements.non_negative and len(planes) == 1
        self.floor = -self._means.item() / self.unit if is_bounded else None
        if _power(operator.forward(np.ones((1, *operator.size)))) < 1e-6 * self.strength**2:
            warn("no measurement holds the picture's mean, which is therefore taken for 0")
            self.floor = None

    def smooth_start(self, _noise: float) -> Float32:
        return self._start

    def nearest(self, planes: Float32, weight: float, last: Float32 | None = None) -> Float32:
        start = self._picture(planes if last is None else last)
        return self._planes(self._operator.nearest(self._picture(planes), self._targets, weight, start))

    def misfit(self, planes: Float32) -> float:
        """|A x - y|^2 / 2, with A scaled to a typical singular value of 1."""
        return _power(self._operator.forward(self._picture(planes)) - self._targets) / (2 * self.strength**2)

    def to_pixels(self, planes: Float32) -> Array:
        picture = self._picture(planes * np.float64(self.unit) + self._means)
        return np.asarray(np.moveaxis(picture, 0, -1) @ self._colours)

    def check_fit(self, planes: Float32, noise: float) -> None:
        """Warn if these planes do not explain the measurements."""
        unexplained = 2 * self.misfit(planes) * self.strength**2
        if unexplained > _UNEXPLAINED_SHARE * self._power + 4 * self._targets.size * (noise / self.unit) ** 2:
            warn(
                f"the result leaves {math.sqrt(unexplained / self._power):.0%} of the measurements "
                "unexplained; check the noise, and any sensitivities and axes"
            )

    def _planes(self, picture: Array) -> Array:
        if self._phase is None:
            return picture
        level = picture * self._phase.conj()
        return np.concatenate([level.real, level.imag])

    def _picture(self, planes: Array) -> Array:
        return planes if self._phase is None else (planes[:1] + 1j * planes[1:]) * self._phase


def _smooth_phase(picture: Array) -> Array:
    cycles = np.hypot.outer(*(np.fft.fftfreq(side, 1 / side) for side in picture.shape))
    spectrum = np.fft.fft2(picture)
    # An echo that is off the centre of k-space is a ramp of phase, and must pass the filter.
    echo = np.unravel_index(np.abs(spectrum).argmax(), spectrum.shape)
    window = np.roll(np.exp(-0.5 * np.square(cycles / _PHASE_BANDWIDTH)), echo, (0, 1))
    return np.asarray(np.exp(1j * np.angle(np.fft.ifft2(spectrum * window))))


def _power(values: Array) -> float:
    return float(np.square(np.abs(values), dtype=np.float64).sum())
