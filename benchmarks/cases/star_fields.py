"""Generated star fields, and photometry of their restorations."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

APERTURE = 7


@dataclass(frozen=True)
class StarField:
    counts: np.ndarray
    psf: np.ndarray
    sky: float
    places: list[tuple[int, int]]
    fluxes: np.ndarray

    def stamps(self, picture: np.ndarray) -> np.ndarray:
        """Each star's surroundings less the sky; 0 outside its aperture."""
        offsets = np.arange(-APERTURE, APERTURE + 1)
        inside = np.hypot(offsets[:, None], offsets) <= APERTURE
        return (
            np.array([picture[np.ix_(i + offsets, j + offsets)] - self.sky for i, j in self.places]) * inside
        )

    @property
    def well_detected(self) -> np.ndarray:
        """The sky's noise in the aperture is under 1 % of the flux."""
        return self.fluxes > 100 * APERTURE * np.sqrt(np.pi * self.sky)


def star_field(side: int, seed: int, sky: float = 200.0, faintest: float = 1000.0) -> StarField:
    """Stars over 1000:1 of brightness, 24 pixels apart, under a Moffat PSF with photon and read noise."""
    random, scene = np.random.RandomState(seed), np.zeros((side, side))
    grid = range(14, side - 10, 24)
    places = [(i + random.randint(-2, 3), j + random.randint(-2, 3)) for i in grid for j in grid]
    fluxes = random.permutation(np.geomspace(faintest, 1000 * faintest, len(places)))
    scene[tuple(np.transpose(places))] = fluxes
    offsets = np.arange(-10, 11)
    psf = (1 + (offsets[:, None] ** 2 + offsets**2) / 16) ** -4.0
    psf /= psf.sum()
    counts = random.poisson(signal.fftconvolve(scene, psf, "same") + sky) + random.normal(0, 3, scene.shape)
    return StarField(counts.astype(np.float32), psf, sky, places, fluxes)
