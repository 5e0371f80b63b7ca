"""Photographs blurred by one camera shake, in 8 bits, with their sharp pictures. See docs/data.md."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from benchmarks.cases.protocols import Case, degrade, gray, shake_kernels
from benchmarks.common import read_unit

_LAMPS = 30


def kohler(data: Path) -> Iterator[Case]:
    """Recorded shakes, played back by a robot. Kernels are unknown; shakes 7 to 10 are the large ones."""
    for scene in range(1, 5):
        truth = read_unit(data / f"kohler/GroundTruth{scene}.jpg")
        for shake in range(1, 13):
            blurred = read_unit(data / f"kohler/Blurry{scene}_{shake}.png")
            yield Case(f"{scene}_{shake}", blurred, np.ones((1, 1)), truth)


def lai(data: Path) -> Iterator[Case]:
    kernels = [gray(read_unit(path)) for path in sorted(data.glob("lai/kernels/*.png"))]
    for i, path in enumerate(sorted(data.glob("lai/sharp/*.png"))):
        for j, kernel in enumerate(kernels):
            yield degrade(f"{path.stem} k{j + 1}", read_unit(path), kernel / kernel.sum(), 0.01, 4 * i + j)


def lai_with_estimates(data: Path) -> Iterator[Case]:
    """Cases of `lai`, each with a kernel that another method estimated in place of the true one.

    The files hold them turned by 180 degrees.
    """
    for case in lai(data):
        picture, kernel = case.name.split(" k")
        for path in sorted(data.glob(f"lai/estimated-kernels/psf_{picture}_kernel_0{kernel}_*.png")):
            yield replace(case, name=path.stem, kernel=gray(read_unit(path))[::-1, ::-1])


def night(data: Path) -> Iterator[Case]:
    kernels = shake_kernels(data)
    for i, path in enumerate(sorted(data.glob("lai/sharp/*.png"))[:4]):
        for j in (i, i + 4):
            yield lamplit(f"{path.stem} k{j + 1}", read_unit(path), kernels[j], 8 * i + j)


def lamplit(name: str, day: np.ndarray, kernel: np.ndarray, seed: int) -> Case:
    """A colour picture at half its light, with lamps of up to 500 times white: blurred, then clipped."""
    random = np.random.RandomState(seed)
    lamps = np.zeros(day.shape)
    for _ in range(_LAMPS):
        row, column = random.randint(day.shape[:2])
        lamps[row, column] += 10 ** random.uniform(1.3, 2.7) * random.uniform(0.5, 1, 3)
    light = to_light(day) / 2 + ndimage.gaussian_filter(lamps, (0.7, 0.7, 0))
    shaken = to_srgb(signal.fftconvolve(light, kernel[..., None], "valid", axes=(0, 1)))
    blurred = degrade(name, shaken, np.ones((1, 1)), 0.01, seed).blurred
    top, left = ((side - 1) // 2 for side in kernel.shape)
    return Case(
        name, blurred, kernel, to_srgb(light[top : top + len(blurred), left : left + blurred.shape[1]])
    )


def to_light(srgb: np.ndarray) -> np.ndarray:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def to_srgb(light: np.ndarray) -> np.ndarray:
    """Clipped to 0..1."""
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
