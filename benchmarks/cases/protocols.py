"""The deblurring test sets and how they are scored. docs/data.md describes each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.common import SAMPLE_DATA, psnr, read_unit

LEVIN_BORDER = 15
LEVIN_LARGEST_SHIFT = 8


@dataclass(frozen=True)
class Case:
    name: str
    blurred: np.ndarray
    kernel: np.ndarray
    truth: np.ndarray


def degrade(name: str, sharp: np.ndarray, kernel: np.ndarray, noise: float, seed: int) -> Case:
    """Blur as a camera does, with light from outside the frame; add noise; round to 8 bits."""
    blurred = signal.fftconvolve(
        sharp, kernel if sharp.ndim == 2 else kernel[..., None], "valid", axes=(0, 1)
    )
    blurred += np.random.RandomState(seed).normal(0, noise, blurred.shape)
    top, left = (kernel.shape[0] - 1) // 2, (kernel.shape[1] - 1) // 2
    truth = sharp[top : top + blurred.shape[0], left : left + blurred.shape[1]]
    return Case(name, np.rint(np.clip(blurred, 0, 1) * 255) / 255, kernel, truth)


def gray(picture: np.ndarray) -> np.ndarray:
    return picture @ [0.299, 0.587, 0.114] if picture.ndim == 3 else picture


def shake_kernels(data: Path | None) -> list[np.ndarray]:
    """Levin's eight kernels, or without the public data our own eight."""
    folder = data / "levin-kernels" if data else SAMPLE_DATA / "kernels"
    return [np.loadtxt(path) for path in sorted(folder.glob("*.txt"))]


def gray_pictures(data: Path | None) -> dict[str, np.ndarray]:
    """Set12, or without the public data the sample pictures."""
    folder = data / "set12" if data else SAMPLE_DATA / "pictures"
    return {path.stem: gray(read_unit(path)) for path in sorted(folder.glob("*.png"))}


def set12(data: Path | None, noise: float = 0.01, short: bool = False) -> Iterator[Case]:
    kernels = shake_kernels(data)
    for i, (name, sharp) in enumerate(gray_pictures(data).items()):
        for j in [i % 8] if short else range(8):
            yield degrade(f"{name} k{j + 1}", sharp, kernels[j], noise, 8 * i + j)


def square_case(side: int) -> Case:
    """The cameraman in float32, cut or mirrored out to this side."""
    kernel = shake_kernels(None)[3]
    reach = side + len(kernel) - 1
    sharp = np.pad(read_unit(SAMPLE_DATA / "pictures/camera.png"), (0, reach), "symmetric")
    case = degrade(str(side), sharp[64 : 64 + reach, 100 : 100 + reach], kernel, 0.01, 0)
    return replace(case, blurred=case.blurred.astype(np.float32))


def levin_real(data: Path) -> Iterator[Case]:
    folder = data / "levin-real"
    for path in sorted(folder.glob("*_blurred.png")):
        picture, kernel, _ = path.stem.split("_")
        truth = read_unit(folder / f"{picture}_{kernel}_sharp.png")
        yield Case(f"{picture} {kernel}", read_unit(path), np.loadtxt(folder / f"{kernel}.txt"), truth)


def aligned_psnr(result: np.ndarray, truth: np.ndarray) -> float:
    """PSNR inside the border, at the best shift in bilinear quarter-pixel steps."""
    result = np.clip(result, 0, 1).astype(np.float64)
    inner = truth[LEVIN_BORDER:-LEVIN_BORDER, LEVIN_BORDER:-LEVIN_BORDER]
    margin = LEVIN_BORDER - LEVIN_LARGEST_SHIFT
    best_error, best = np.inf, inner
    for down in np.arange(4) / 4:
        rows = (1 - down) * result[:-1] + down * result[1:]
        for right in np.arange(4) / 4:
            shifted = (1 - right) * rows[:, :-1] + right * rows[:, 1:]
            # Whole shifts from -8 to 8; a fraction on top of +8 would pass the limit.
            area = shifted[
                margin : len(result) - margin - bool(down), margin : result.shape[1] - margin - bool(right)
            ]
            errors = signal.correlate(area**2, np.ones_like(inner), "valid") - 2 * signal.correlate(
                area, inner, "valid"
            )
            top, left = np.unravel_index(errors.argmin(), errors.shape)
            if errors[top, left] < best_error:
                best_error, best = (
                    errors[top, left],
                    area[top : top + len(inner), left : left + inner.shape[1]],
                )
    return psnr(best, inner)
