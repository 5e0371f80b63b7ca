"""Test pictures. They are blurred by SciPy, never by the operators under test."""

import numpy as np
from PIL import Image

from benchmarks.cases.protocols import degrade
from benchmarks.common import SAMPLE_DATA, read_unit
from lprestore.files.kernels.kernel_io import read_psfs

CAMERA = read_unit(SAMPLE_DATA / "pictures/camera.png")
ASTRONAUT = read_unit(SAMPLE_DATA / "pictures/astronaut.png")
SHAKE_FILE = SAMPLE_DATA / "kernels/shake1.txt"
SHAKE = np.loadtxt(SHAKE_FILE)
GRAY = degrade("gray", CAMERA[80:210, 170:320], SHAKE, 0.01, 0)
COLOUR = degrade("colour", ASTRONAUT[50:170, 100:230], SHAKE, 0.01, 0)


def as_bytes(unit):
    return np.rint(np.clip(unit, 0, 1) * 255).astype(np.uint8)


def save(path, unit):
    Image.fromarray(as_bytes(unit)).save(path)
    return path


def read_kernel(source):
    (kernel,), _ = read_psfs(source)
    return kernel
