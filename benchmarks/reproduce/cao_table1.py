"""Cao et al. 2013, Table 1: the time to deblur with the closed forms, and by comparing all roots."""

from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import fft

import lprestore
from benchmarks.cases.protocols import degrade, gray_pictures, shake_kernels
from benchmarks.common import markdown_table, median_seconds
from benchmarks.solvers import all_roots
from lprestore.shrinkage import SOLVERS
from lprestore.shrinkage.shrinker import Shrinker

EXPONENTS = (1 / 2, 2 / 3)
# The ratios of times at each p, by the picture's side.
PUBLISHED = {
    256: (5.0062, 3.9548),
    512: (5.1444, 3.6212),
    1024: (5.5387, 3.8299),
    2048: (5.6838, 3.9339),
    3000: (5.8562, 3.6766),
    3500: (5.7840, 3.9304),
    4000: (5.8502, 3.7178),
}
LAMBDA = 5e-4
ETAS = 8 ** (np.arange(6) / 2)


def input_of(data: Path | None, side: int) -> tuple[np.ndarray, np.ndarray]:
    """A blurred picture, mirrored out to that side, and its 19 x 19 kernel."""
    kernel = next(each for each in shake_kernels(data) if len(each) == 19)
    blurred = degrade("", max(gray_pictures(data).values(), key=np.size), kernel, 0.01, 0).blurred
    return np.pad(blurred.astype(np.float32), (0, side), "symmetric")[:side, :side].copy(), kernel


def timed(baseline, closed_form, repeats: int, unit: float = 1) -> list[str | float]:
    slow, fast = median_seconds({"all roots": baseline, "closed form": closed_form}, repeats).values()
    return [f"{slow * unit:#.3g}", f"{fast * unit:#.3g}", slow / fast]


def size_row(data: Path | None, side: int) -> list[object]:
    row: list[object] = [side]
    deblur = partial(lprestore.deblur, *input_of(data, side), config="closed-form", lam=LAMBDA, tile=side)
    for p, published in zip(EXPONENTS, PUBLISHED[side], strict=True):
        repeats = min(max(6_000_000 // side**2, 1), 21)
        row += [*timed(partial(deblur, p=p, solver="all-roots"), partial(deblur, p=p), repeats), published]
    return row


def deblur_numpy(blurred, kernel, p, shrink):
    """The paper's Algorithm 1 on whole arrays, as its MATLAB works."""
    placed = np.zeros(blurred.shape)
    placed[: len(kernel), : len(kernel)] = kernel
    response = fft.rfft2(np.roll(placed, -(len(kernel) // 2), (0, 1)))
    down, across = fft.fftfreq(len(blurred))[:, None], fft.rfftfreq(blurred.shape[1])
    roughness = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * across) ** 2)
    x = blurred.astype(np.float64)
    data, power = response.conj() * fft.rfft2(x), np.abs(response) ** 2
    for eta in ETAS:
        shrunk = [shrink(np.roll(x, -1, axis) - x, 1 / eta, p) for axis in range(2)]
        pull = sum(np.roll(each, 1, axis) - each for axis, each in enumerate(shrunk))
        x = fft.irfft2((data + LAMBDA * eta * fft.rfft2(pull)) / (power + LAMBDA * eta * roughness), x.shape)
    return x


def other_rows(data: Path | None) -> list[list[object]]:
    blurred, kernel = input_of(data, 256)
    gradients = np.diff(blurred)
    alone: list[object] = ["compiled, the shrinkage alone, ns a value"]
    in_numpy: list[object] = ["both in NumPy, 256 x 256, s"]
    for p in EXPONENTS:
        shrinkers = (Shrinker(name, 1 / ETAS[-1], p) for name in ("all-roots", "closed-form"))
        runs = (partial(each, gradients, np.empty_like(gradients)) for each in shrinkers)
        alone += timed(*runs, repeats=99, unit=1e9 / gradients.size)
        deblur = partial(deblur_numpy, blurred, kernel, p)
        in_numpy += timed(
            partial(deblur, all_roots.all_roots_numpy),
            partial(deblur, all_roots.closed_form_numpy),
            repeats=3,
        )
    return [alone, in_numpy]


def run(data: Path | None, out: Path) -> str:
    with patch.dict(SOLVERS, {"all-roots": all_roots.__name__}):
        sizes, others = [size_row(data, side) for side in PUBLISHED], other_rows(data)
    columns = [[f"p = {p}: all roots", "closed form", "ratio"] for p in ("1/2", "2/3")]
    return "\n".join(
        [
            "## Cao et al. 2013, Table 1\n",
            "Seconds for a whole deblurring, with both methods compiled into the same engine.\n",
            markdown_table(["side", *columns[0], "paper", *columns[1], "paper"], sizes),
            markdown_table(["", *columns[0], *columns[1]], others),
        ]
    )
