"""Volumes against Richardson-Lucy with momentum.

Run: python -m benchmarks.microscopy.volumes [--data FOLDER]

lprestore is told only that the noise is Poisson. Richardson-Lucy is told the background, gets the best of
three treatments of the border, and is also stopped where it is nearest the truth, which no user can do.
"""

from collections.abc import Iterable, Iterator
from itertools import count, islice

import numpy as np
from scipy import fft

import lprestore
from benchmarks.cases.specimens import BACKGROUND, Case, generated_cases, protocol_cases
from benchmarks.common import argument_parser, markdown_table

MOST_ITERATIONS = 300
BORDERS = ("plain", "dark", "open")


def richardson_lucy(case: Case, border: str) -> Iterator[np.ndarray]:
    """Its iterates. "plain" loses the light that leaves the stack, "dark" counts it, and "open" also lets
    light come from outside (Bertero and Boccacci 2005).
    """
    counts, psf = case.counts, case.psf.astype(np.float32)
    gaps = [k - 1 if border == "open" else k // 2 for k in psf.shape]
    shape = [fft.next_fast_len(n + gap, real=True) for n, gap in zip(counts.shape, gaps, strict=True)]
    padded = np.pad(psf, [(0, n - k) for n, k in zip(shape, psf.shape, strict=True)])
    response = fft.rfftn(np.roll(padded, [-(k // 2) for k in psf.shape], (0, 1, 2)))
    inside = tuple(map(slice, counts.shape))
    support = np.s_[:] if border == "open" else inside

    def filtered(values: np.ndarray, by: np.ndarray) -> np.ndarray:
        return fft.irfftn(fft.rfftn(values, shape) * by, shape)

    seen = filtered(np.ones_like(counts), response.conj())[support]
    weights = 1 if border == "plain" else np.where(seen > 1e-3, 1 / np.maximum(seen, 1e-3), 0)
    x = before = np.full_like(seen, counts.mean())
    for step in count():
        ahead = np.maximum(x + np.float32(step / (step + 3)) * (x - before), 1e-6)
        ratios = counts / (filtered(ahead, response)[inside] + BACKGROUND)
        before, x = x, ahead * np.maximum(filtered(ratios, response.conj())[support], 0) * weights
        yield x[inside] + BACKGROUND


def best_snr(case: Case, border: str) -> float:
    curve: list[float] = []
    for iterate in islice(richardson_lucy(case, border), MOST_ITERATIONS):
        curve.append(case.snr(iterate))
        if len(curve) > 1.1 * np.argmax(curve) + 6:
            break
    return max(curve)


def table(cases: Iterable[Case]) -> str:
    rows = []
    for case in cases:
        restored = lprestore.deblur(case.counts, case.psf, noise_model="poisson").image
        rival = max(best_snr(case, border) for border in BORDERS)
        rows.append(
            [case.name, case.snr(case.counts), rival, case.snr(restored), f"{case.flux(restored):.3f}"]
        )
    rows.append(["mean", *np.mean([row[1:-1] for row in rows], axis=0), ""])
    return markdown_table(["peak photons", "input", "RL, truth-stopped", "lprestore", "flux"], rows)


if __name__ == "__main__":
    data = argument_parser(__doc__).parse_args().data
    print(table(generated_cases()))
    if data:
        print(table(protocol_cases(data)))
