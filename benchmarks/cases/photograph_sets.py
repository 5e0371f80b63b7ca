"""Photographs with every blur but one even shake, which `shaken_sets` has. See docs/data.md."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.cases.protocols import Case, degrade, gray_pictures
from benchmarks.common import read_unit
from lprestore.psf.shapes import disk, gaussian

_POSES, _RIM = 40, 24
_CENTRE = np.s_[960:2496, 1824:3360]


def in_bytes(unit: np.ndarray) -> np.ndarray:
    return np.rint(255 * unit.clip(0, 1)).astype(np.uint8)


def rolled(sharp: np.ndarray, degrees: float, shift: float, seed: int) -> Case:
    """The mean of 40 views along a smooth path that spans `degrees` and `shift`, round the sharp pose."""
    path = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=(3, 10 * _POSES)), 40, axis=1)
    path = np.cumsum(path, axis=1)[:, ::10]
    path = (path - path.mean(axis=1, keepdims=True)) / np.ptp(path, axis=1, keepdims=True)
    picture, inside = Image.fromarray(in_bytes(sharp)), np.s_[_RIM:-_RIM, _RIM:-_RIM]
    views = (
        picture.rotate(roll * degrees, Image.Resampling.BICUBIC, translate=(right * shift, down * shift))
        for roll, right, down in path.T
    )
    mean = sum(np.asarray(view, float) for view in views)[inside] / (255 * _POSES)
    blurred = degrade("", mean, np.ones((1, 1)), 0.01, seed).blurred
    return Case(f"{degrees} degrees", blurred, np.ones((1, 1)), sharp[inside])


def layered(sharp: np.ndarray, radii: tuple[float, ...], seed: int) -> Case:
    """A gray picture in upright bands of equal width, each out of focus by its radius."""
    bands, blurred = np.arange(sharp.shape[1]) * len(radii) // sharp.shape[1], sharp.copy()
    for band, radius in enumerate(radii):
        if radius:
            blurred[:, bands == band] = ndimage.convolve(sharp, disk(radius))[:, bands == band]
    return Case(
        f"radii {radii}", degrade("", blurred, np.ones((1, 1)), 0.005, seed).blurred, disk(0.5), sharp
    )


def rolls(data: Path | None) -> Iterator[Case]:
    for seed, sharp in enumerate(list(gray_pictures(data).values())[-4:]):
        yield rolled(sharp, 1 + seed % 2, 12, 20 + seed)


def layers(data: Path | None) -> Iterator[Case]:
    for seed, sharp in enumerate(list(gray_pictures(data).values())[-4:-2]):
        yield layered(sharp, [(0, 4), (2, 4, 6)][seed], seed)


def shapes(data: Path | None) -> Iterator[Case]:
    pictures = list(gray_pictures(data).values())
    sizes = (disk, 2.5), (gaussian, 1.5), (disk, 4), (gaussian, 2), (disk, 7), (gaussian, 3)
    for seed, (shape, size) in enumerate(sizes):
        yield degrade(
            f"{shape.__name__}:{size}", pictures[(2 * seed + 1) % len(pictures)], shape(size), 0.01, seed
        )


def rotated(data: Path) -> Iterator[Case]:
    paths = sorted(data.glob("lai/rotated/*.png"))
    return _pairs((path, data / f"lai/sharp/{path.stem.split('_gyro')[0]}.png") for path in paths)


def whole_frames(data: Path) -> Iterator[Case]:
    return _beside_their_sharp_frames(data.glob("whole-frames/*[0-9].jpg"))


def tripod(data: Path) -> Iterator[Case]:
    return _beside_their_sharp_frames(data.glob("tripod/*[0-9].jpg"))


def dpdd(data: Path) -> Iterator[Case]:
    return _beside_their_sharp_frames(data.glob("dpdd/*_blurred.jpg"))


def defocus_pairs(data: Path) -> Iterator[Case]:
    return _beside_their_sharp_frames(data.glob("defocus-pairs/*_blurred.jpg"), _CENTRE)


def sharp(data: Path) -> Iterator[Case]:
    return _pairs((path, path) for path in sorted(data.glob("sharp/*.jpg")))


def real(data: Path) -> Iterator[Case]:
    """There is no truth, so each stands in for its own. They are for looking at."""
    return _pairs((path, path) for path in sorted(data.glob("lai/real/*.jpg")))


def _beside_their_sharp_frames(paths: Iterable[Path], part: tuple[slice, ...] = ()) -> Iterator[Case]:
    return _pairs(
        ((path, path.with_stem(path.stem.rpartition("_")[0] + "_sharp")) for path in sorted(paths)), part
    )


def _pairs(paths: Iterable[tuple[Path, Path]], part: tuple[slice, ...] = ()) -> Iterator[Case]:
    for blurred, truth in paths:
        yield Case(blurred.stem, read_unit(blurred)[part], np.ones((1, 1)), read_unit(truth)[part])
