"""Recognising a planet or the Moon, and measuring the seeing from the profile across its limb."""

import math

import numpy as np
from scipy import ndimage

from lprestore.core.arrays import Array, Float32, Mask

PLANET_BETA = 2.5
"""Moffat's exponent for the seeing: a limb does not show it well enough to fit."""

_OUTLINE_LEVEL = 0.15
_LEAST_RADIUS = 8
# A limb is at most this wide, in radii. A galaxy or a star is all slope.
_WIDEST_LIMB = 0.4
# Too wide a PSF rings, and one that is too narrow merely does less.
_SAFETY = 0.9


def _outline(plane: Float32) -> Mask | None:
    """Where the one bright body lies, if it is a disk, a phase of one, or a disk with rings."""
    smooth = ndimage.gaussian_filter(plane, 1)
    border = np.concatenate([smooth[[0, -1]].ravel(), smooth[:, [0, -1]].ravel()])
    level = np.median(border) + _OUTLINE_LEVEL * (smooth.max() - np.median(border))
    labels, count = ndimage.label(smooth > level)
    areas = np.bincount(labels.ravel())[1:]
    if not count or border.max() > level or areas.max() < max(0.8 * areas.sum(), math.pi * _LEAST_RADIUS**2):
        return None
    body: Mask = ndimage.binary_fill_holes(labels == areas.argmax() + 1)
    places = np.argwhere(body)
    centred = places - places.mean(axis=0)
    variances, directions = np.linalg.eigh(np.cov(centred.T))
    # In these coordinates an ellipse is the unit circle, and a rectangle reaches 1.22 at its corners.
    scaled = centred @ directions / (2 * np.sqrt(variances))
    if np.quantile(np.hypot(*scaled.T), 0.995) < 1.07:
        return body
    filling = len(places) / np.prod(np.ptp(centred @ directions, axis=0))
    mirrored = np.rint(places.mean(axis=0) - centred).astype(int).clip(0, np.subtract(body.shape, 1))
    is_symmetric = body[tuple(mirrored.T)].mean() > 0.93
    has_rings = is_symmetric and 2 < variances[1] / variances[0] < 25 and filling < 0.8
    return body if has_rings else None


def limb_fwhm(plane: Float32) -> float | None:
    """The FWHM of the Moffat PSF that fits the steeper half of a planet's outline. None if there is none.

    The brightness is taken to rise as a power of the distance from the limb, as limb darkening has it. The
    other half of the outline may be the terminator, which is soft without any blur.
    """
    if (body := _outline(plane)) is None:
        return None
    from scipy.optimize import least_squares

    radius, edge = math.sqrt(body.sum() / math.pi), body & ~ndimage.binary_erosion(body)
    distances, nearest = ndimage.distance_transform_edt(~edge, return_indices=True)
    slopes = ndimage.gaussian_gradient_magnitude(plane, 1.5)
    steep = slopes[tuple(nearest)] >= np.median(slopes[edge])
    sky = np.median(plane[~body])
    rough_width = (np.median(plane[body]) - sky) / np.quantile(slopes[edge], 0.75)
    reach = max(math.ceil(min(0.8 * rough_width, radius / 2)), 3)
    near = steep & (distances < reach)
    signed = np.where(body, distances, -distances)[near]
    steps = np.rint(2 * signed).astype(int) + 2 * reach
    counts = np.bincount(steps)
    depths = np.bincount(steps, signed)[counts > 0] / counts[counts > 0]
    profile = np.bincount(steps, plane[near] - sky)[counts > 0] / counts[counts > 0]
    inside = np.arange(0.05, 4 * reach, 0.1)

    def misfit(guess: Array) -> Array:
        fwhm, limb, darkening = guess
        offsets = (depths[:, None] - limb - inside) / fwhm
        spread = (1 + 4 * (2 ** (1 / PLANET_BETA) - 1) * offsets**2) ** (0.5 - PLANET_BETA)
        model = spread @ inside**darkening
        return np.asarray((model * (model @ profile) / (model @ model) - profile) / profile.max())

    bounds = (0.3, -reach, 0), (4 * reach, reach, 0.5)
    fit = least_squares(misfit, (reach / 4 + 0.5, 0, 0.25), bounds=bounds)
    return _SAFETY * float(fit.x[0]) if fit.x[0] < _WIDEST_LIMB * radius else None
