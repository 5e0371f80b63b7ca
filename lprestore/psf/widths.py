"""The full width at half maximum (FWHM) of a peak."""

import math

import numpy as np

from lprestore.core.arrays import Array, Float64

FWHM_A_SIGMA = math.sqrt(8 * math.log(2))

_POINTS_A_PIXEL = 16


def psf_widths(psf: Float64) -> tuple[float, ...]:
    """Along each axis through the brightest point, in pixels. NaN where the light never falls to half."""
    from scipy.interpolate import CubicSpline

    peak, widths = tuple(map(int, np.unravel_index(psf.argmax(), psf.shape))), []
    for axis, side in enumerate(psf.shape):
        places = np.arange((side - 1) * _POINTS_A_PIXEL + 1) / _POINTS_A_PIXEL
        fine = CubicSpline(np.arange(side), line_through(psf, peak, axis))(places) if side > 1 else places
        widths.append(width_at_half(fine, int(fine.argmax())) / _POINTS_A_PIXEL)
    return tuple(widths)


def line_through(values: Array, place: tuple[int, ...], axis: int) -> Array:
    index: tuple[int | slice, ...] = (*place[:axis], slice(None), *place[axis + 1 :])
    return values[index]


def width_at_half(profile: Array, peak: int) -> float:
    width, half = 0.0, profile[peak] / 2
    for flank in profile[peak:], profile[peak::-1]:
        below = int(np.argmax(flank < half))
        if not below:
            return math.nan
        width += below - float((half - flank[below]) / (flank[below - 1] - flank[below]))
    return width
