"""Volumes against Richardson-Lucy. Run: python -m benchmarks.microscopy.volumes [--data FOLDER]

lprestore is told only that the noise is Poisson. Richardson-Lucy is told the background, gets the best of
three treatments of the border, and is also stopped where it is nearest the truth, which no user can do.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from scipy import fft

import lprestore
from benchmarks.cases.specimens import BACKGROUND, Case, generated_cases, protocol_cases
from benchmarks.common import argument_parser, markdown_table

USUAL_ITERATIONS, MOST_ITERATIONS = 30, 300
BORDERS = ("plain", "dark", "open")


def richardson_lucy(case: Case, border: str) -> Iterator[np.ndarray]:
    """Its iterates. "plain" loses the light that leaves the stack, "dark" counts it, and "open" also lets
    light come from outside (Bertero and Boccacci 2005).
    """
    counts, psf = case.counts, case.psf.astype(np.float32)
    shape = [fft.next_fast_len(n + k - 1, real=True) for n, k in zip(counts.shape, psf.shape, strict=True)]
    padded = np.pad(psf, [(0, n - k) for n, k in zip(shape, psf.shape, strict=True)])
    response = fft.rfftn(np.roll(padded, [-(k // 2) for k in psf.shape], (0, 1, 2)))
    inside = tuple(map(slice, counts.shape))
    support = np.s_[:] if border == "open" else inside

    def filtered(values: np.ndarray, by: np.ndarray) -> np.ndarray:
        return fft.irfftn(fft.rfftn(values, shape) * by, shape)

    seen = filtered(np.ones_like(counts), response.conj())[support]
    weights = 1 if border == "plain" else np.where(seen > 1e-3, 1 / np.maximum(seen, 1e-3), 0)
    x = np.full_like(seen, counts.mean())
    while True:
        ratios = counts / (filtered(x, response)[inside] + BACKGROUND)
        x = x * np.maximum(filtered(ratios, response.conj())[support], 0) * weights
        yield x[inside] + BACKGROUND


def baseline(case: Case) -> tuple[float, float]:
    """Richardson-Lucy's SNR after the usual number of iterations, and at its best."""
    curves = [list(map(case.snr, islice(richardson_lucy(case, way), MOST_ITERATIONS))) for way in BORDERS]
    return max(curve[USUAL_ITERATIONS - 1] for curve in curves), max(map(max, curves))


def table(cases: Iterable[Case]) -> str:
    rows = []
    for case in cases:
        restored = lprestore.deblur(case.counts, case.psf, noise_model="poisson").image
        rows.append(
            [case.name, case.snr(case.counts), *baseline(case), case.snr(restored), case.flux(restored)]
        )
    rows.append(["mean", *np.mean([row[1:] for row in rows], axis=0)])
    return markdown_table(["peak photons", "input", "RL, 30", "RL, truth-stopped", "lprestore", "flux"], rows)


if __name__ == "__main__":
    data = argument_parser(__doc__).parse_args().data
    print(table(generated_cases()))
    if data:
        print(table(protocol_cases(data)))
