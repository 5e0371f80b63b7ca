"""A small scan, made without the product's operators."""

from pathlib import Path

import numpy as np

from tests.pictures import CAMERA

DOWN, ACROSS = np.mgrid[-24:24, -20:21] / 24
INSIDE = np.hypot(DOWN, 1.2 * ACROSS) < 0.85
OBJECT = INSIDE * (0.2 + 0.8 * CAMERA[100:148, 220:261])
PHASE = np.exp(1j * (2 * DOWN + ACROSS**2))
_LOBES = [
    np.exp(-((DOWN - y) ** 2 + (ACROSS - x) ** 2) / 2 + 1j * (x * DOWN + y)) for y in (-1, 1) for x in (-1, 1)
]
MAPS = _LOBES / np.linalg.norm(_LOBES, axis=0)
MASK = np.random.RandomState(0).rand(48, 41) < 0.3
MASK[17:31, 13:27] = True
LINES = (np.arange(41) % 2 == 0) | (abs(np.arange(41) - 20) < 6)
NOISE = 0.004


def spectrum_of(pictures):
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(pictures, (-2, -1)), norm="ortho"), (-2, -1))


def scan(pictures, noise=NOISE, mask=MASK):
    real, imaginary = np.random.RandomState(1).normal(0, noise, (2, *pictures.shape))
    return (mask * (spectrum_of(pictures) + real + 1j * imaginary)).astype(np.complex64)


def save_cfl(name, array):
    Path(f"{name}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, array.shape))} \n# Creator\nBART\n")
    array.astype("<c8").ravel("F").tofile(f"{name}.cfl")
    return f"{name}.cfl"


def load_cfl(name):
    shape = [int(side) for side in Path(f"{name}.hdr").read_text().splitlines()[1].split()]
    return np.fromfile(f"{name}.cfl", "<c8").reshape(shape, order="F")
