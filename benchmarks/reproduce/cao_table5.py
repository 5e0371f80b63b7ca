"""Cao et al. 2013, Table 5: mean PSNR at p = 1, 2/3, 1/2 and 0 for eight kernels, at the best lambda."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import lprestore
from benchmarks.cases.protocols import Case, degrade, gray_pictures, shake_kernels
from benchmarks.common import markdown_table, psnr
from lprestore.jobs.compare.trial import sweep

EXPONENTS = ("1", "2/3", "1/2", "0")
# Blurred, then each p. The paper numbers its kernels by size.
PUBLISHED = np.array(
    [
        [22.5621, 30.5138, 30.5250, 30.3146, 28.2054],
        [22.2905, 29.1895, 29.3143, 29.1567, 26.9743],
        [21.7455, 29.0075, 29.2680, 29.1865, 26.6380],
        [22.2555, 29.3000, 29.6125, 29.5735, 26.7215],
        [18.8620, 30.6030, 30.7085, 30.5335, 28.0740],
        [19.7125, 29.4790, 29.5740, 29.4305, 27.4645],
        [19.6490, 28.8050, 28.9955, 28.8810, 26.6085],
        [18.5515, 28.2445, 28.5470, 28.5040, 25.9325],
    ]
)
SCHEDULES = {
    "the paper's: 16 iterations, eta times sqrt 2": {},
    "6 iterations, eta times 2 sqrt 2": {"iterations": 6},
    "8 iterations, automatic eta": {"iterations": 8, "eta_start": "auto", "eta_end": "auto"},
}
SAMPLE_SIDE = 192


def cases_by_kernel(data: Path | None) -> list[list[Case]]:
    """The cases of `set12`. The sample pictures are cropped to their middles, to keep the run short."""
    pictures = list(gray_pictures(data).items())
    kernels = sorted(enumerate(shake_kernels(data)), key=lambda numbered: len(numbered[1]))
    return [
        [
            degrade(name, sharp if data else middle(sharp), kernel, 0.01, 8 * i + j)
            for i, (name, sharp) in enumerate(pictures)
        ]
        for j, kernel in kernels
    ]


def middle(picture: np.ndarray) -> np.ndarray:
    top, left = ((side - SAMPLE_SIDE) // 2 for side in picture.shape)
    return picture[top : top + SAMPLE_SIDE, left : left + SAMPLE_SIDE]


def best_psnrs(cases: Sequence[Case], p: str, **settings) -> list[float]:
    """Each case at its own best lambda. Each search starts where the last one ended."""
    lam, found = 5e-4, []
    for case in cases:

        def score(lam: float, case: Case = case) -> float:
            result = lprestore.deblur(case.blurred, case.kernel, config="cao", p=p, lam=lam, **settings)
            return psnr(result.image, case.truth)

        lam, best = max(sweep(score, lam).items(), key=lambda item: item[1])
        found.append(best)
    return found


def kernel_means(cases: Sequence[Case]) -> list[float]:
    blurred = [psnr(case.blurred, case.truth) for case in cases]
    return np.mean([blurred, *(best_psnrs(cases, p) for p in EXPONENTS)], axis=1).tolist()


def run(data: Path | None, out: Path) -> str:
    groups = cases_by_kernel(data)
    means = np.array([kernel_means(cases) for cases in groups])
    names = [f"{number} ({len(cases[0].kernel)} px)" for number, cases in enumerate(groups, 1)]
    rows = [
        [name, *(f"{our:.2f} ({their:.2f})" for our, their in zip(ours, theirs, strict=True))]
        for name, ours, theirs in zip(
            [*names, "mean"], [*means, means.mean(axis=0)], [*PUBLISHED, PUBLISHED.mean(axis=0)], strict=True
        )
    ]
    short = [groups[index % len(groups)][index] for index in range(len(groups[0]))]
    schedules = [
        [name, *(np.mean(best_psnrs(short, p, **settings)) for p in EXPONENTS)]
        for name, settings in SCHEDULES.items()
    ]
    headers = [f"p = {p}" for p in EXPONENTS]
    return "\n".join(
        [
            "## Cao et al. 2013, Table 5\n",
            f"Mean PSNR of {len(short)} pictures, with the paper's in brackets. "
            "Each run's lambda was chosen with the true picture.\n",
            markdown_table(["kernel", "blurred", *headers], rows),
            "The same with one kernel for each picture, under three schedules:\n",
            markdown_table(["schedule", *headers], schedules),
        ]
    )
