"""The three lp restorations of a photograph's brightness that the network chooses among.

One is weakly regularised, and is best where the kernel is right. One is strongly regularised, and rings less
where it is wrong. The third is made in linear light, as suits a camera, and stops early, which keeps texture
that the others flatten into blocks. Only the strong one sees the clipped lights: it shows where they are, and
in the others they would ring.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.intensity import light_to_srgb, srgb_to_light
from lprestore.core.iteration import UNWATCHED
from lprestore.deconvolution.choosing.parameters import Parameters
from lprestore.deconvolution.choosing.weights import choose_weights
from lprestore.deconvolution.restore import Deblurred
from lprestore.deconvolution.varying import restore_varying
from lprestore.estimation.units import Units
from lprestore.operators.convolution.varying import VaryingBlur, width
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.threshold import lam_for_threshold

# Noise and JPEG leave clipped pixels a little below white.
CLIPPED = 0.98
# A light has something darker than this near it, which white paper has not.
_WHITE, _SURROUND = 0.92, 0.6
# Its streak goes on where a line narrower than this many pixels is thrice as bright as its
# background, and by this much light.
_STREAK_WIDTH, _STREAK_LIGHT, _RIM = 13, 0.1, 5
# The noise that each version is regularised for, in multiples of the kernel's equivalent noise.
_WEAK, _STRONG, _IN_LIGHT = 0.75, 2.5, 1.0
# The shrinkage threshold at which the third stops.
_TEXTURE = 0.04
LEAST_CONTRAST = 0.25


@dataclass(frozen=True)
class BlurredWindow:
    """A window of a photograph, on the scale from 0 to 1, and all that restoring it needs."""

    brightness: Float32
    clipped: Mask
    blur: VaryingBlur
    window: tuple[range, ...]
    noise: float
    """The deviation of the white noise that the kernel's error amounts to."""
    contrast: float
    """The whole frame's, which is 1 for a typical photograph."""
    settings: DeblurSettings
    valid: Mask | None = None

    @property
    def gain(self) -> float:
        """What brings it to a typical photograph's contrast."""
        return 1 / max(self.contrast, LEAST_CONTRAST)

    @property
    def reach(self) -> int:
        """The side of a square that holds most of the blur."""
        return 2 * math.ceil(1.5 * width(self.blur.typical)) + 3

    @cached_property
    def blurred_share(self) -> Float32:
        return self.blur.blurred_share(*self.window)

    @cached_property
    def lights(self) -> Mask:
        """The streaks of clipped lights, with their bright ends that are not clipped."""
        if not self.clipped.any():
            return self.clipped
        light = srgb_to_light(self.brightness)
        background = ndimage.grey_opening(light, _STREAK_WIDTH)
        is_thin = light - background > np.maximum(_STREAK_LIGHT, 2 * background)
        # Where only one colour of a broad area is clipped, its brightness still holds the detail.
        cores = self.clipped & (is_thin | (self.brightness > _WHITE))
        cores &= ndimage.minimum_filter(self.brightness, self.reach + _RIM - 1) < _SURROUND
        return np.asarray(
            ndimage.maximum_filter(cores | is_thin & ndimage.maximum_filter(cores, self.reach), _RIM)
        )

    def restored(
        self, planes: Array, noise_factor: float, without_lights: bool = False, textured: bool = False
    ) -> Deblurred:
        """By the fast path. `planes` is (rows, columns, channels)."""
        noise, contrast, settings = noise_factor * self.noise, 1 / self.gain, self.settings
        if settings["lam"] != "auto":
            settings = settings | {"lam": settings["lam"] * noise_factor**2}
        if textured and settings["eta_end"] == settings["eta_start"] == "auto":
            settings = settings | {"eta_end": 1 / lam_for_threshold(_TEXTURE * contrast, settings["p"])}
        weights = choose_weights(self.blur.typical, settings, noise, contrast)
        parameters = Parameters(Units(0.0, 1.0, False), noise, contrast, *weights, 0.0, False)
        valid = self.valid
        if without_lights and self.lights.any():
            valid = ~self.lights if valid is None else valid & ~self.lights
        known = None if valid is None else valid[..., None]
        return restore_varying(planes, self.blur, self.window, settings, UNWATCHED, parameters, known)

    def network_input(self) -> tuple[Float32, Deblurred]:
        """(rows, columns, planes), and the run of the weakly regularised version.

        The planes are the brightness, each version's change to it, the clipped pixels and the rest of the
        lights, the noise, and the width of the blur.
        """
        plane = self.brightness[..., None]
        weak, strong = self.restored(plane, _WEAK, without_lights=True), self.restored(plane, _STRONG)
        is_light = self.settings["linear"] is False
        light = plane if is_light else srgb_to_light(plane)
        light = self.restored(light, _IN_LIGHT, without_lights=True, textured=True).image
        in_light = light if is_light else light_to_srgb(light.clip(0))
        changes = [
            self.gain * (each.clip(-0.1, 1.2) - plane) for each in (weak.image, strong.image, in_light)
        ]
        levels = np.log([self.gain * self.noise / 0.012, (width(self.blur.typical) + 0.5) / 4]) / 2
        marks = np.where(self.clipped, 1, -0.5 * self.lights)
        constants = np.broadcast_to(levels, (*plane.shape[:2], 2))
        return np.concatenate([plane, *changes, marks[..., None], constants], 2, dtype="f4"), weak


def brightness_of(pixels: Array) -> Float32:
    """Of (..., channels). For RGB it is the luma, which JPEG keeps best."""
    count = pixels.shape[-1]
    weights = np.array([0.299, 0.587, 0.114] if count == 3 else [1 / count] * count, np.float32)
    return np.asarray(np.einsum("...c,c", pixels, weights), np.float32)
