"""The PSF of a widefield or confocal microscope, by the scalar model of Gibson and Lanni (1992).

A point at `depth` in a specimen of index ns, seen through immersion of index ni and focused at z, has

    h(r, z) = | integral of  J0(k r s) exp(i k (depth sqrt(ns^2 - s^2) - z sqrt(ni^2 - s^2))) s ds |^2

with k = 2 pi / wavelength, over s from 0 to the numerical aperture. No ray past s = ns leaves the specimen.
The coverslip and the immersion are taken to be those that the objective was designed for. A confocal PSF is
the excitation's h times the emission's h summed over the pinhole. Lengths are in nanometres.
"""

import math
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.stopping import stop_if_asked

AIRY_DIAMETER = 1.22
"""In wavelengths over the numerical aperture."""

_RADII_A_FRINGE = 40
_POINTS_A_FRINGE, _MOST_POINTS_A_PIXEL = 12, 15
_RADII_AT_ONCE = 512
_FOCUS_TRIALS = 1025
# Either takes some tens of seconds.
_MOST_RAYS, _MOST_PRODUCTS = 4000, 5e10
_CORE_DEPTHS = _CORE_FRINGES = 3
_WING_FRINGES = 6
# From the centre. Past these the haze is faint and even, and every further voxel costs time.
_USUAL_PLANES, _MOST_PLANES, _MOST_PIXELS = 32, 64, 64


@dataclass(frozen=True, kw_only=True)
class Microscope:
    na: float
    wavelength: float
    """Of the emission, in a vacuum."""
    immersion_index: float
    specimen_index: float
    depth: float = 0.0
    """Of the point, below the coverslip."""
    pinhole: float | None = None
    """Its diameter in Airy units. None for a widefield microscope."""
    excitation: float | None = None

    @property
    def aperture(self) -> float:
        """The part of the numerical aperture that light from the specimen fills."""
        return min(self.na, self.specimen_index)

    @property
    def fringe(self) -> float:
        """The scale of the PSF across the axis: about twice its FWHM."""
        return self.wavelength / self.aperture

    @property
    def focal_depth(self) -> float:
        """From the focus to the first dark point on the axis, without aberration."""
        index = self.immersion_index
        return self.wavelength / (index - math.sqrt(index**2 - self.aperture**2))

    @property
    def cone_slope(self) -> float:
        """How fast the light spreads with defocus."""
        return self.aperture / math.sqrt(max(self.immersion_index**2 - self.aperture**2, 1e-6))


def microscope_psf(
    microscope: Microscope,
    shape: tuple[int, ...],
    spacing: tuple[float, ...],
    flip_z: bool = False,
    watch: Watch = UNWATCHED,
) -> Float64:
    """The light that each voxel of (z, y, x), or each pixel in focus, collects, with a sum of 1.

    The brightest point lies at `shape // 2`, and later planes lie deeper in the specimen, unless `flip_z`.
    """
    if len(shape) == 2:
        return microscope_psf(microscope, (1, *shape), (0.0, *spacing), watch=watch).reshape(shape)
    steps = (np.arange(shape[0]) - shape[0] // 2) * (-1 if flip_z else 1)
    heights = best_focus(microscope) + steps * spacing[0]
    reaches = [side // 2 for side in shape[1:]]
    farthest = math.hypot(*((reach + 1) * size for reach, size in zip(reaches, spacing[1:], strict=True)))
    radii, profiles = radial_profiles(microscope, farthest, heights, watch.part(0, 0.5))
    down, across = (
        _points_in_pixels(reach, size, microscope.fringe)
        for reach, size in zip(reaches, spacing[1:], strict=True)
    )
    quadrant = np.zeros((shape[0], reaches[0] + 1, reaches[1] + 1))
    for done, y in enumerate(down):
        _advance(watch, 0.5 + 0.5 * done / len(down))
        distances = np.hypot(y[:, None], across[:, None, :])
        for plane, profile in zip(quadrant, profiles, strict=True):
            plane += np.interp(distances, radii, profile).sum(axis=0)
    rows, columns = (np.abs(np.arange(side) - side // 2) for side in shape[1:])
    psf: Float64 = quadrant[:, rows[:, None], columns]
    return psf / float(psf.sum())


def radial_profiles(
    microscope: Microscope, farthest: float, heights: Float64, watch: Watch = UNWATCHED
) -> tuple[Float64, Float64]:
    """Evenly spaced radii up to `farthest`, and the intensity at (heights, radii)."""
    step = microscope.fringe / _RADII_A_FRINGE
    opening = (microscope.pinhole or 0) * AIRY_DIAMETER * microscope.wavelength / microscope.na / 2
    radii = step * np.arange(min(math.ceil((farthest + opening) / step) + 2, 1 << 20), dtype=np.float64)
    emission = _intensity(microscope, microscope.wavelength, radii, heights, watch)
    if microscope.pinhole is None:
        return radii, emission
    laser = microscope.excitation or microscope.wavelength
    excitation = _intensity(microscope, laser, radii, heights, UNWATCHED)
    return radii, excitation * _through_pinhole(emission, opening / step)


def best_focus(microscope: Microscope) -> float:
    """The height at which the point is brightest. Unequal indices move it off the point's depth."""
    ni, ns, edge = microscope.immersion_index, microscope.specimen_index, microscope.aperture
    if ni == ns or not microscope.depth:
        return microscope.depth
    # It lies between the focus of the central rays and that of the marginal ones.
    marginal = (ns - math.sqrt(ns**2 - edge**2)) / (ni - math.sqrt(ni**2 - edge**2))
    low, high = sorted(microscope.depth * ratio for ratio in (ni / ns, marginal))
    heights = np.linspace(low - microscope.focal_depth, high + microscope.focal_depth, _FOCUS_TRIALS)
    return float(heights[radial_profiles(microscope, 0.0, heights)[1][:, 0].argmax()])


def _intensity(
    microscope: Microscope, wavelength: float, radii: Float64, heights: Float64, watch: Watch
) -> Float64:
    from scipy.special import j0, roots_legendre

    ni, ns, k = microscope.immersion_index, microscope.specimen_index, 2 * math.pi / wavelength
    # Over the angle in the thinner medium, the integrand stays smooth up to the critical angle.
    thinner = min(ni, ns)
    widest = math.asin(microscope.aperture / thinner)
    mismatch = microscope.depth * abs(ni - ns)
    defocus = np.abs(heights - microscope.depth).max()
    phase = k * (microscope.aperture * radii[-1] + ni * defocus + 3 * mismatch)
    rays = 32 + math.ceil(phase / 2)
    if rays > _MOST_RAYS or rays * len(radii) * (len(heights) + 20) > _MOST_PRODUCTS:
        raise InputError(
            f"a PSF that reaches {radii[-1] / 1e3:,.0f} um across and {np.ptp(heights) / 1e3:,.0f} um deep "
            "is past the limit for these optics; check the units of the voxel and the depth, or lower --size"
        )
    nodes, weights = roots_legendre(rays)
    angles = (nodes + 1) * widest / 2
    s = thinner * np.sin(angles)
    paths = microscope.depth * np.sqrt(ns**2 - s**2) - heights[:, None] * np.sqrt(ni**2 - s**2)
    pupil = np.exp(1j * k * paths) * (weights * s * np.cos(angles))
    parts = np.array_split(radii, -(-len(radii) // _RADII_AT_ONCE))
    profiles = []
    for done, part in enumerate(parts):
        _advance(watch, done / len(parts))
        profiles.append(np.abs(pupil @ j0(k * s[:, None] * part)) ** 2)
    return np.hstack(profiles)


def _advance(watch: Watch, share: float) -> None:
    stop_if_asked()
    if watch.progress:
        watch.progress(share)


def _through_pinhole(profiles: Float64, opening: float) -> Float64:
    """Each radial profile summed over a disk of radius `opening`, in steps, centred at each radius."""
    if opening < 2:
        return profiles
    centres = np.arange(profiles.shape[1])
    passed = np.zeros_like(profiles)
    for offset in range(-math.ceil(opening), math.ceil(opening) + 1):
        stop_if_asked()
        # A ring about the axis counts by the length of its arc inside the disk. Thin rings smooth the rim.
        rings = np.maximum(centres + offset + np.linspace(-0.4, 0.4, 5)[:, None], 0)
        cosines = (rings**2 + centres**2 - opening**2) / np.maximum(2 * rings * centres, 1e-9)
        arcs = (rings * np.arccos(np.clip(cosines, -1, 1))).sum(axis=0)
        passed += arcs * profiles.take(centres + offset, axis=1, mode="clip")
    return passed


def _points_in_pixels(reach: int, size: float, fringe: float) -> Float64:
    """(points in a pixel, pixels from the centre outwards): where along an axis the light is sampled."""
    count = min(math.ceil(_POINTS_A_FRINGE * size / fringe), _MOST_POINTS_A_PIXEL)
    return size * (np.arange(reach + 1) + ((np.arange(count) + 0.5) / count - 0.5)[:, None])


def usual_shape(
    microscope: Microscope, spacing: tuple[float, ...], stack: tuple[int, ...] | None = None
) -> tuple[int, ...]:
    """Odd sides for a PSF with this spacing of (y, x) or (z, y, x), and no more than `stack` can use.

    A widefield PSF never ends: each plane holds as much light as the focus. Cut off within the depth of a
    stack, it makes a false bright sheet of the one plane whose light still reaches both faces.
    """
    is_widefield, planes = microscope.pinhole is None, 0
    if len(spacing) == 3:
        haze = (_MOST_PLANES if stack else _USUAL_PLANES) if is_widefield else 0
        planes = max(math.ceil(_CORE_DEPTHS * microscope.focal_depth / spacing[0]), haze)
        planes = min(planes, stack[0] - 1) if stack else planes
    core = _CORE_FRINGES * microscope.fringe
    wings = _WING_FRINGES * microscope.fringe
    cone = wings + microscope.cone_slope * planes * spacing[0] if is_widefield else 0
    reaches = [math.ceil(max(core / size, min(cone / size, _MOST_PIXELS))) for size in spacing[-2:]]
    if stack:
        # A 2-D kernel may be no larger than its picture.
        limits = (side - 1 if planes else (side - 1) // 2 for side in stack[-2:])
        reaches = [min(reach, limit) for reach, limit in zip(reaches, limits, strict=True)]
    return tuple(2 * reach + 1 for reach in [planes, *reaches][-len(spacing) :])
