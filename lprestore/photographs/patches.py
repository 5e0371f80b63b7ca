"""Small periodic pieces of a picture, each with an even blur, and how well kernels suit them.

A kernel suits a patch if few step edges, blurred by it, reproduce the patch. The measure is

    min over x:   |k * x - y|^2 / 2  +  lam (the number of pixels where x has a gradient),

which is lower for the true kernel than for none or a wrong one (Cho and Lee 2017, "Convergence analysis of
MAP based blur kernel estimation"). It is minimised by half-quadratic splitting, for all patches at once.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from scipy import fft

from lprestore.core.arrays import Array, Complex64, Float32, Float64
from lprestore.operators.differences import difference_power

_RAMP = 0.2
_FLOOR = 0.02
_RINGS = 6
_ITERATIONS = 8
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.5, 0.015


def reduced(picture: Array, scale: float) -> Float32:
    """A gray picture at `scale`, which is at most 1."""
    height, width = (max(round(scale * length), 1) for length in picture.shape)
    image = Image.fromarray(picture.astype(np.float32, copy=False))
    return np.asarray(image.resize((width, height), Image.Resampling.LANCZOS))


def spread(length: int, side: int, most: int) -> Array:
    """Where patches start along an axis, so that they overlap by their ramps if `most` allows."""
    count = min(int(np.ceil((length - side) / (side * (1 - _RAMP)))) + 1, most)
    return np.rint(np.linspace(0, length - side, count) if count > 1 else [(length - side) / 2]).astype(int)


class Patches:
    """A grid of square patches. Arrays are (rows of the grid, its columns, ...)."""

    def __init__(self, picture: Float32, side: int, most_a_side: int) -> None:
        self.side = side
        tops, lefts = (spread(length, side, most_a_side) for length in picture.shape)
        self.centres = tops + (side - 1) / 2, lefts + (side - 1) / 2
        pieces = sliding_window_view(picture, (side, side))[tops[:, None], lefts]
        self.roughness = np.add.outer(
            difference_power(np.fft.fftfreq(side)), difference_power(np.fft.rfftfreq(side))
        ).astype(np.float32)
        # Fading the gradients out towards the rim and integrating them again leaves no edge there.
        rim = np.minimum(np.arange(side), side - 1 - np.arange(side)) / (_RAMP * side)
        fade = (np.sin(np.pi / 2 * np.minimum(rim, 1)) ** 2).astype(np.float32)
        down, across = (each * np.outer(fade, fade) for each in _gradients(pieces))
        self.spectra: Complex64 = fft.rfft2(_gradients_adjoint(down, across)) / (self.roughness + 1e-12)
        self.spectra[..., 0, 0] = 0

    def response(self, kernel: Array) -> Complex64:
        """Of (..., rows, columns), with the origin at the centre."""
        rows, columns = ((np.arange(length) - length // 2) % self.side for length in kernel.shape[-2:])
        placed = np.zeros((*kernel.shape[:-2], self.side, self.side), np.float32)
        placed[..., rows[:, None], columns] = kernel
        return np.asarray(fft.rfft2(placed))

    def latent(self, response: Complex64, lam: float) -> Complex64:
        """The spectra of the minimising patches."""
        shape = self.side, self.side
        data, power = response.conj() * self.spectra, np.abs(response) ** 2
        x = fft.irfft2(data / (power + np.float32(40 * lam) * self.roughness), shape)
        for threshold in np.geomspace(_FIRST_THRESHOLD, _LAST_THRESHOLD, _ITERATIONS).tolist():
            down, across = _gradients(x)
            kept = down * down + across * across > threshold**2
            weight = 2 * lam / threshold**2
            spectra = fft.rfft2(_gradients_adjoint(down * kept, across * kept))
            spectra = (data + weight * spectra) * (1 / (power + weight * self.roughness))
            x = fft.irfft2(spectra, shape)
        return spectra

    def surprise(self, response: Complex64, noise_ratio: float) -> Float64:
        """Each patch's negative log-likelihood, a pixel, up to a constant."""
        magnitude = np.abs(response)
        power = magnitude**2 + np.float32(noise_ratio) * self.roughness
        rings = (_RINGS * self.roughness**0.25).astype(int)
        left = (np.abs(self.spectra) ** 2 * self.roughness / power).mean(axis=(0, 1))
        levels = np.bincount(rings.ravel(), left.ravel()) / np.maximum(np.bincount(rings.ravel()), 1)
        power = power * (levels + 1e-6).astype(np.float32)[rings]
        whitened = self.spectra * response.conj() / (np.sqrt(power) * magnitude + np.float32(1e-9))
        down, across = _gradients(fft.irfft2(whitened, (self.side, self.side)))
        energy = down * down + across * across
        for axis in (-2, -1):
            energy = energy + np.roll(energy, 1, axis)
        rim = round(_RAMP * self.side / 2)
        energy = energy[..., rim:-rim, rim:-rim]
        return np.log(energy + _FLOOR * energy.mean() + 1e-20).mean(axis=(-2, -1)) + np.log(power).mean(axis=(-2, -1))


def energies(self, response, lam):
    shape, spectra = (self.side, self.side), self.latent(response, lam)
    down, across = _gradients(fft.irfft2(spectra, shape))
    edges = np.minimum((down * down + across * across) / _LAST_THRESHOLD**2, 1)
    return (fft.irfft2(response * spectra - self.spectra, shape) ** 2 / 2 + lam * edges).mean(axis=(-2, -1))


def _gradients(x: Float32) -> Sequence[Float32]:
    return [np.roll(x, -1, axis) - x for axis in (-2, -1)]


def _gradients_adjoint(down: Float32, across: Float32) -> Float32:
    return np.asarray(np.roll(down, 1, -2) - down + np.roll(across, 1, -1) - across)
