"""A kernel's geometry: where its light lies against its origin, `shape // 2`, and how wide its peak is."""

import math
from collections.abc import Sequence

import numpy as np

from lprestore.core.arrays import Array, Float64

_CORE_LEVEL = 0.25
# An even-sided PSF is often centred between two pixels, and a bead is often cropped a pixel off.
_TOLERATED_PIXELS = 1.25
FWHM_A_SIGMA = math.sqrt(8 * math.log(2))

_POINTS_A_PIXEL = 16


def profiles(kernel: Float64) -> list[Float64]:
    """For each axis, the share of the weight at each place along it."""
    weight, axes = np.abs(kernel) / np.abs(kernel).sum(), set(range(kernel.ndim))
    return [weight.sum(axis=tuple(axes - {axis})) for axis in range(kernel.ndim)]


def has_origin_in_corner(kernel: Float64) -> bool:
    # Every plane of a widefield PSF holds the same light, so only its core tells where the focus is.
    weight = kernel if kernel.ndim == 2 else _core(kernel)
    long = [profile for profile in profiles(weight) if len(profile) >= 5]
    thirds = [-(-len(profile) // 3) for profile in long]
    return bool(long) and all(
        profile[third:-third].sum() < 0.08 and profile[:third].sum() > 0.2
        for profile, third in zip(long, thirds, strict=True)
    )


def spot_offset(kernel: Float64) -> tuple[int, ...] | None:
    """How far a kernel that is one spot lies off its origin. None if it is centred, or is a shake's trail."""
    core = _core(kernel)
    centre, origin = _centroid(core), np.array(kernel.shape) // 2
    peak = np.array(np.unravel_index(core.argmax(), core.shape))
    if kernel.ndim == 2 and (np.abs(peak - centre).max() > 1 or _has_trail(kernel, centre)):
        return None
    if np.abs(centre - origin).max() <= _TOLERATED_PIXELS:
        return None
    return tuple(round(distance) for distance in centre - origin)


def recentred(kernel: Float64) -> Float64:
    """An origin at the corner, wrapped round the edges, goes to the centre; or else the centroid does."""
    if has_origin_in_corner(kernel) and any(len(each) > 1 and each[-1] > 0.01 for each in profiles(kernel)):
        return np.fft.fftshift(kernel)
    is_spot = kernel.ndim > 2 or spot_offset(kernel) is not None
    centre = _centroid(_core(kernel) if is_spot else kernel)
    shifts = [side // 2 - round(place) for side, place in zip(kernel.shape, centre, strict=True)]
    return np.pad(kernel, [(max(2 * shift, 0), max(-2 * shift, 0)) for shift in shifts])


def around_origin(kernel: Float64, sides: tuple[int, ...]) -> Float64:
    """The kernel cut down to at most these sides, with its origin unmoved."""
    starts = [max(have // 2 - want // 2, 0) for have, want in zip(kernel.shape, sides, strict=True)]
    return kernel[tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))]


def side_by_side(psfs: Sequence[Float64], axis: int) -> Float64:
    """Stacked along a new axis, with their origins in one place."""
    sides = np.max([psf.shape for psf in psfs], axis=0)
    stacked = []
    for psf in psfs:
        before = sides // 2 - np.array(psf.shape) // 2
        stacked.append(np.pad(psf, list(zip(before, sides - psf.shape - before, strict=True))))
    return np.stack(stacked, axis)


def _core(kernel: Float64) -> Float64:
    """What stands well above the kernel's floor."""
    floor = kernel.min()
    core: Float64 = np.maximum(kernel - floor - _CORE_LEVEL * (kernel.max() - floor), 0)
    return core if core.any() else kernel


def _centroid(weight: Float64) -> Float64:
    return np.array([profile @ np.arange(len(profile)) for profile in profiles(weight)])


def _has_trail(kernel: Float64, centre: Float64) -> bool:
    """Does fainter light lie to one side of the core?"""
    faint = np.maximum(kernel - np.median(kernel) - 0.02 * np.ptp(kernel), 0)
    return bool(faint.any() and np.abs(_centroid(faint) - centre).max() > 0.75)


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
