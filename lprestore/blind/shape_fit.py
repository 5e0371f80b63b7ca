"""Fitting the blurs that have a formula, a disk and a straight line, to a picture's spectrum."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from lprestore.blind.spectrum import SpectralFit, Spectrum
from lprestore.core.arrays import Float64
from lprestore.psf.shapes import disk, gaussian, motion

_LEAST_RADIUS, _RADIUS_STEP = 1.2, 1.1
_SOFTNESS_STARTS = 0.5, 1.5, 4, 10
# The deviation of the blur that a sharp picture has of its own: as a rule, and at most.
_OWN_SOFTNESS, _LENS = 0.5, 0.6
_LEAST_LENGTH = 3
_MOTION_STARTS = 4

Formula = tuple[str, float, float | None]
"""A shape's name, size and angle, as `-k` takes them."""


class Shape(NamedTuple):
    shape: Formula
    kernel: Float64
    fit: SpectralFit


def fit_gaussian(spectrum: Spectrum) -> Shape:
    fit = min(spectrum.fit(np.ones((1, 1)), start) for start in _SOFTNESS_STARTS)
    sigma = round(math.sqrt(max(fit.softness**2 - _OWN_SOFTNESS**2, 0.01)), 2)
    return Shape(("gaussian", sigma, None), gaussian(sigma), fit)


def fit_disk(spectrum: Spectrum, guess: float) -> Shape:
    """The best radius within a factor of two of `guess`."""

    def tried(radius: float) -> Shape:
        kernel = disk(radius := round(radius, 2))
        fit = spectrum.fit(kernel, most_softness=max(_LENS, radius / 10))
        return Shape(("disk", radius, None), kernel, fit)

    radii = np.clip(guess * _RADIUS_STEP ** np.arange(-7, 8), _LEAST_RADIUS, spectrum.side / 8)
    best = _best([tried(radius) for radius in np.unique(radii).tolist()])
    for halvings in range(1, 5):
        factor = _RADIUS_STEP ** (0.5**halvings)
        best = _best([best, tried(best.shape[1] * factor), tried(best.shape[1] / factor)])
    return best


def fit_motion(spectrum: Spectrum) -> Shape:
    """A pattern search on the line's end point, from the likeliest ends."""
    shapes: dict[tuple[float, float], Shape] = {}

    def misfit(end: complex) -> float:
        length, angle = round(max(abs(end), 1), 1), round(math.degrees(np.angle(end)) % 180, 1)
        if (length, angle) not in shapes:
            kernel = motion(length, angle)
            shapes[length, angle] = Shape(("motion", length, angle), kernel, spectrum.fit(kernel))
        return shapes[length, angle].fit.misfit

    end = min(_likely_ends(spectrum), key=misfit)
    for step in (1, 1, 0.5, 0.25, 0.125):
        for direction in (1, 1j):
            end = min((end, end + step * direction, end - step * direction), key=misfit)
    return _best(list(shapes.values()))


def _likely_ends(spectrum: Spectrum) -> list[complex]:
    """As right + i up. A line's evenly spaced zeros make a pit in the cepstrum, one length out."""
    side = spectrum.side
    cepstrum = np.fft.fftshift(fft.irfft2(spectrum.log_power, (side, side)))
    cepstrum = ndimage.gaussian_filter(cepstrum, 0.6) - ndimage.gaussian_filter(cepstrum, 3)
    offsets = np.arange(side) - side // 2
    ends = offsets - 1j * offsets[:, None]
    pits = (cepstrum == ndimage.minimum_filter(cepstrum, 3)) & (ends.imag >= 0) & (np.angle(ends) < 3.14)
    pits &= (np.abs(ends) >= _LEAST_LENGTH) & (np.abs(ends) < 0.45 * side)
    deepest = np.argsort(cepstrum[pits] * np.sqrt(np.abs(ends[pits])))[:_MOTION_STARTS]
    short = 4 * np.exp(1j * np.pi * np.arange(4) / 4)
    return [*ends[pits][deepest], *short]


def _best(shapes: list[Shape]) -> Shape:
    return min(shapes, key=lambda shape: shape.fit.misfit)
