"""Volumes against Richardson-Lucy. Run: python -m benchmarks.volumes [--data FOLDER]

lprestore is told only that the noise is Poisson. Richardson-Lucy is told the background, gets the better of
two treatments of the border, and is also stopped where it is nearest the truth, which no user can do.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from scipy import fft

import lprestore
from benchmarks.common import argument_parser, markdown_table
from benchmarks.specimens import BACKGROUND, Case, generated_cases, protocol_cases

USUAL_ITERATIONS, MOST_ITERATIONS = 30, 300


def richardson_lucy(case: Case, count_lost_light: bool) -> Iterator[np.ndarray]:
    """Its iterates, with darkness outside. To `count_lost_light` is to divide by the adjoint of ones."""
    counts, psf = case.counts, case.psf.astype(np.float32)
    shape = [fft.next_fast_len(n + k // 2, real=True) for n, k in zip(counts.shape, psf.shape, strict=True)]
    padded = np.pad(psf, [(0, n - k) for n, k in zip(shape, psf.shape, strict=True)])
    response = fft.rfftn(np.roll(padded, [-(k // 2) for k in psf.shape], (0, 1, 2)))

    def filtered(values: np.ndarray, by: np.ndarray) -> np.ndarray:
        return fft.irfftn(fft.rfftn(values, shape) * by, shape)[tuple(map(slice, counts.shape))]

    seen = filtered(np.ones_like(counts), response.conj()) if count_lost_light else 1
    x = np.full_like(counts, counts.mean())
    while True:
        x = x * np.maximum(filtered(counts / (filtered(x, response) + BACKGROUND), response.conj()), 0) / seen
        yield x + BACKGROUND


def baseline(case: Case) -> tuple[float, float]:
    """Richardson-Lucy's SNR after the usual number of iterations, and at its best."""
    curves = [
        list(map(case.snr, islice(richardson_lucy(case, way), MOST_ITERATIONS))) for way in (False, True)
    ]
    return max(curve[USUAL_ITERATIONS - 1] for curve in curves), max(map(max, curves))


def table(cases: Iterable[Case]) -> str:
    rows = []
    for case in cases:
        restored = lprestore.deblur(case.counts, case.psf, noise_model="poisson").image
        kept = (restored - BACKGROUND).sum() / (case.counts - BACKGROUND).sum()
        rows.append(
            [
                case.name,
                case.snr(case.counts),
                *baseline(case),
                case.snr(restored),
                float(kept),
                case.flux(restored),
            ]
        )
    rows.append(["mean", *np.mean([row[1:] for row in rows], axis=0)])
    headers = [
        "peak photons",
        "input",
        "RL, 30",
        "RL, truth-stopped",
        "lprestore",
        "flux / input's",
        "flux / truth's",
    ]
    return markdown_table(headers, rows)


if __name__ == "__main__":
    data = argument_parser(__doc__).parse_args().data
    print(table(generated_cases()))
    if data:
        print(table(protocol_cases(data)))
