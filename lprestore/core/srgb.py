"""The sRGB curve (IEC 61966-2-1). Both of its pieces carry on beyond 0..1."""

import numpy as np

from lprestore.core.arrays import Array


def srgb_to_light(values: Array) -> Array:
    return np.where(values <= 0.04045, values / 12.92, ((np.abs(values) + 0.055) / 1.055) ** 2.4)


def light_to_srgb(light: Array) -> Array:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * np.abs(light) ** (1 / 2.4) - 0.055)
