"""Generated specimens, their pictures, and the `volumes` protocol. Blur is by SciPy, never by the product."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage, signal

from lprestore.psf.optics import Microscope, microscope_psf, radial_profiles

BACKGROUND = 2.0
PEAKS = (30, 1000)
VOXEL = (250.0, 100.0, 100.0)
WIDEFIELD = Microscope(na=1.2, wavelength=520, immersion_index=1.333, specimen_index=1.333)


@dataclass(frozen=True)
class Case:
    name: str
    counts: np.ndarray
    """Photons, with the background."""
    psf: np.ndarray
    truth: np.ndarray
    """Without the background."""

    def snr(self, result: np.ndarray) -> float:
        errors = np.asarray(result, float) - BACKGROUND - self.truth
        return float(10 * np.log10(np.square(self.truth).sum() / np.square(errors).sum()))

    def flux(self, result: np.ndarray) -> float:
        """The result's light above the background, over the truth's."""
        return float((np.asarray(result, float) - BACKGROUND).sum() / self.truth.sum())


def convolved(scene: np.ndarray, psf: np.ndarray) -> np.ndarray:
    """With darkness outside, and the PSF's origin at `shape // 2`."""
    inside = tuple(slice(k // 2, k // 2 + n) for k, n in zip(psf.shape, scene.shape, strict=True))
    return np.maximum(signal.fftconvolve(scene, psf / psf.sum())[inside], 0)


def photographed(name: str, scene: np.ndarray, psf: np.ndarray, peak: float, part=np.s_[:]) -> Case:
    blurred = convolved(scene, psf)[part]
    exposure = peak / blurred.max()
    counts = np.random.RandomState(int(peak)).poisson(exposure * blurred + BACKGROUND).astype(np.float32)
    return Case(f"{name}, {peak:g}", counts, psf / psf.sum(), exposure * scene[part])


def protocol_cases(data: Path) -> Iterator[Case]:
    def read(name: str) -> np.ndarray:
        return tifffile.imread(data / "microscopy" / f"{name}.tif").astype(float)

    for peak in PEAKS:
        yield photographed("bars", read("bars"), read("bars_psf"), peak)
    psf = read("epfl_bead_psf_crop64")[8:33, 16:49, 16:49]
    for peak in PEAKS:
        yield photographed("pollen", read("pollen"), psf, peak, np.s_[:, 64:192, 64:192])


def generated_cases(shape: tuple[int, ...] = (32, 64, 64), seed: int = 0) -> Iterator[Case]:
    for make in filaments, spots:
        for peak in PEAKS:
            yield photographed(make.__name__, make(shape, seed), widefield_psf(), peak)


def widefield_psf(shape: tuple[int, ...] = (25, 33, 33)) -> np.ndarray:
    return microscope_psf(WIDEFIELD, shape, VOXEL)


def filaments(shape: tuple[int, ...], seed: int = 0) -> np.ndarray:
    """Thin threads that bend slowly and lie mostly flat, as microtubules do."""
    random, scene = np.random.RandomState(seed), np.zeros(shape)
    for _ in range(max(scene.size // 11_000, 1)):
        headings = random.randn(3) + np.cumsum(0.05 * random.randn(240, 3), axis=0)
        steps = 0.25 * headings / np.linalg.norm(headings, axis=1, keepdims=True) * (0.25, 1, 1)
        path = np.cumsum(steps, axis=0)
        _deposit(scene, path - path[120] + random.uniform(0.15, 0.85, 3) * shape, random.uniform(0.4, 1))
    return ndimage.gaussian_filter(scene, 0.6, mode="constant")


def spots(shape: tuple[int, ...], seed: int = 0) -> np.ndarray:
    """Points over a tenfold range of brightness, as single molecules or vesicles give."""
    random, scene = np.random.RandomState(seed), np.zeros(shape)
    count = max(scene.size // 2200, 1)
    _deposit(scene, random.uniform(0.08, 0.92, (count, 3)) * shape, 10 ** random.uniform(-1, 0, count))
    return ndimage.gaussian_filter(scene, 0.6, mode="constant")


def cell(shape: tuple[int, ...], seed: int = 0) -> np.ndarray:
    """A mottled nucleus in its envelope, among filaments and spots. The brightest of each is near 1."""
    axes = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij", sparse=True)
    radius = np.sqrt(sum((axis / half) ** 2 for axis, half in zip(axes, (0.5, 0.4, 0.5), strict=True)))
    mottle = ndimage.gaussian_filter(np.random.RandomState(seed).randn(*shape), (1, 2, 2))
    nucleus = 0.1 * (radius < 1) * np.exp(0.6 * mottle / mottle.std()) + 0.3 * np.exp(
        -((20 * (radius - 1)) ** 2)
    )
    threads, points = filaments(shape, seed), spots(shape, seed + 1)
    return nucleus + (radius > 1) * (1.5 * threads / threads.max() + 2 * points / points.max())


def point_field(
    psf_at: Callable[[np.ndarray], np.ndarray],
    shape: tuple[int, ...],
    peak: float,
    seed: int = 0,
    count: int = 30,
) -> np.ndarray:
    """Beads or stars of up to `peak` photons, anywhere in the field, on a background of 20 and an offset.

    `psf_at` gives the PSF of a point that lies a fraction of a pixel off the centre.
    """
    random, light = np.random.RandomState(seed), np.zeros(shape)
    for _ in range(count):
        place = random.uniform(0, 1, len(shape)) * shape
        place[:-2] = np.divide(shape[:-2], 2) + random.uniform(-2, 2)
        psf = psf_at(place - np.rint(place))
        corner = np.rint(place).astype(int) - np.array(psf.shape) // 2
        starts, stops = np.maximum(corner, 0), np.minimum(corner + psf.shape, shape)
        part = psf[tuple(map(slice, starts - corner, stops - corner))]
        light[tuple(map(slice, starts, stops))] += part * peak * random.uniform(0.3, 1) / psf.max()
    return np.rint(random.poisson(light + 20) + 100 + 2 * random.randn(*shape)).astype(np.uint16)


def bead_at(offset: np.ndarray, shape: tuple[int, ...] = (25, 33, 33)) -> np.ndarray:
    """The widefield PSF, evaluated afresh round a point that is `offset` voxels off the centre."""
    z, y, x = ((np.arange(n) - n // 2 - at) * size for n, at, size in zip(shape, offset, VOXEL, strict=True))
    radii, profiles = radial_profiles(WIDEFIELD, 1.5 * max(shape[1:]) * VOXEL[1] / 2 + 200, z)
    inside = (np.arange(3) - 1) * VOXEL[1] / 3
    distances = [np.hypot(y[:, None] + down, x + across) for down in inside for across in inside]
    return np.array([np.interp(distances, radii, profile).sum(axis=0) for profile in profiles])


def star_at(offset: np.ndarray) -> np.ndarray:
    """A Moffat profile with a FWHM near 3.4, drawn out along a slant as by poor guiding."""
    y, x = np.mgrid[-20:21, -20:21] - offset[:, None, None]
    return (1 + ((0.8 * x + 0.6 * y) / 3.8) ** 2 + ((0.8 * y - 0.6 * x) / 3) ** 2) ** -3


def _deposit(scene: np.ndarray, places: np.ndarray, light: np.ndarray | float) -> None:
    """Share each point's light among the voxels round it."""
    corners = np.floor(places).astype(int)
    for step in np.ndindex(2, 2, 2):
        voxels = corners + step
        inside = ((voxels >= 0) & (voxels < scene.shape)).all(axis=1)
        shares = light * np.prod(1 - np.abs(places - voxels), axis=1)
        np.add.at(scene, tuple(voxels[inside].T), shares[inside])
