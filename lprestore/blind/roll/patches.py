"""Small periodic pieces of a picture, in each of which the blur is about even, worked on all at once.

Their latent pictures are those of `psf.blind.latent_image`, but each has a kernel of its own.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lprestore.core.arrays import Array, Complex64, Float32, Float64
from lprestore.operators.differences import difference_power

# The share of a patch's side, at each end, over which it fades out.
_RAMP = 0.2
_USUAL_ENERGY, _ENERGY_POWER = 0.05, 0.7


class Patches:
    """A grid of squares from a picture of typical contrast. Arrays are (grid rows, grid columns, ...)."""

    def __init__(self, picture: Float32, side: int, most_a_side: int) -> None:
        self.side, self.picture_shape = side, picture.shape
        tops, lefts = (_starts(length, side, most_a_side) for length in picture.shape)
        self.centres = tops + (side - 1) / 2, lefts + (side - 1) / 2
        pieces = sliding_window_view(picture, (side, side))[tops[:, None], lefts]
        powers = difference_power(np.fft.fftfreq(side)), difference_power(np.fft.rfftfreq(side))
        self.roughness = np.add.outer(*powers).astype(np.float32)
        # Fading the gradients out towards the rim and integrating them again leaves no edge there.
        inward = np.minimum(np.arange(side), np.arange(side)[::-1]) / (_RAMP * side)
        fade = (np.sin(np.pi / 2 * np.minimum(inward, 1)) ** 2).astype(np.float32)
        down, across = (each * np.outer(fade, fade) for each in _gradients(pieces))
        self.spectra: Complex64 = fft.rfft2(_gradients_adjoint(down, across)) / (self.roughness + 1e-12)
        self.spectra[..., 0, 0] = 0

    def response(self, kernels: Array) -> Complex64:
        """Of (..., rows, columns), with the origin at the centre."""
        rows, columns = ((np.arange(length) - length // 2) % self.side for length in kernels.shape[-2:])
        placed = np.zeros((*kernels.shape[:-2], self.side, self.side), np.float32)
        placed[..., rows[:, None], columns] = kernels
        return np.asarray(fft.rfft2(placed))

    def latent(self, response: Complex64, lam: float, thresholds: Float64) -> Complex64:
        """Spectra of the x that minimise |k * x - y|^2 / 2 + lam (the number of pixels with a gradient)."""
        data, power = response.conj() * self.spectra, np.abs(response) ** 2
        lam *= float(power.mean() / _USUAL_ENERGY) ** _ENERGY_POWER
        spectra = data / (power + 40 * lam * self.roughness)
        for threshold in thresholds.tolist():
            down, across = _gradients(fft.irfft2(spectra, (self.side, self.side)))
            kept, weight = down * down + across * across > threshold**2, 2 * lam / threshold**2
            spectra = fft.rfft2(_gradients_adjoint(down * kept, across * kept))
            spectra = (data + weight * spectra) * (1 / (power + weight * self.roughness))
        return np.asarray(spectra)


def _starts(length: int, side: int, most: int) -> Array:
    """Patches overlap by their ramps, if `most` allows."""
    count = min(int(np.ceil((length - side) / (side * (1 - _RAMP)))) + 1, most)
    return np.rint(np.linspace(0, length - side, count) if count > 1 else [(length - side) / 2]).astype(int)


def _gradients(x: Float32) -> list[Float32]:
    return [np.roll(x, -1, axis) - x for axis in (-2, -1)]


def _gradients_adjoint(down: Float32, across: Float32) -> Float32:
    return np.asarray(np.roll(down, 1, -2) - down + np.roll(across, 1, -1) - across)
