"""Zuo et al. 2013, Table 1: five solvers at p = 0.7 on a 512 x 512 picture."""

from functools import partial
from pathlib import Path

import numpy as np

import lprestore
from benchmarks.cases.protocols import Case, degrade, gray_pictures, shake_kernels
from benchmarks.common import markdown_table, median_seconds, psnr
from lprestore.jobs.compare.trial import sweep

SIDE = 512
# PSNR, seconds and energy.
PUBLISHED = {
    "irls": (28.94, 140.32, 21.84),
    "irl1": (28.95, 188.56, 21.79),
    "itm": (29.27, 0.60, 20.51),
    "lut": (29.49, 0.88, 20.29),
    "gisa": (29.50, 0.37, 20.32),
}
RIVALS = ("irls", "irl1")
# More inner steps cost the rivals time, and change neither their PSNR nor their energy by much.
RIVAL_SETTINGS = {"steps": 6}
LONG_RIVAL, LONG_SPLITTING = {"iterations": 40}, {"iterations": 240, "eta_end": 1e5}


def cases(data: Path | None) -> list[Case]:
    """Every picture of that size, each with another kernel. Mirroring first keeps the size."""
    pictures = {name: each for name, each in gray_pictures(data).items() if each.shape == (SIDE, SIDE)}
    kernels = sorted(shake_kernels(data), key=len)[3:]
    return [
        degrade(name, np.pad(sharp, len(kernel) // 2, "symmetric"), kernel, 0.01, seed)
        for seed, ((name, sharp), kernel) in enumerate(zip(pictures.items(), kernels, strict=False))
    ]


def restore(case: Case, solver: str, lam: float, **settings):
    tuned = RIVAL_SETTINGS if solver in RIVALS else {}
    return lprestore.deblur(case.blurred, case.kernel, config=solver, p=0.7, lam=lam, **tuned, **settings)


def best_lambda(case: Case, solver: str, start: float) -> tuple[float, float]:
    """Lambda, and its PSNR."""
    scores = sweep(lambda lam: psnr(restore(case, solver, lam).image, case.truth), start)
    return max(scores.items(), key=lambda item: item[1])


def scores(case: Case, solver: str, lam: float, **settings) -> tuple[float, float]:
    result = restore(case, solver, lam, **settings)
    return psnr(result.image, case.truth), result.energy


def run(data: Path | None, out: Path) -> str:
    case, *others = cases(data)
    lam, _ = best_lambda(case, "gisa", 5e-4)
    seconds = {}
    for group, repeats in (RIVALS, 1), (PUBLISHED.keys() - RIVALS, 15):
        seconds |= median_seconds({name: partial(restore, case, name, lam) for name in group}, repeats)
    main_rows, more_rows = [], []
    for solver, (their_psnr, their_seconds, their_energy) in PUBLISHED.items():
        our_psnr, energy = scores(case, solver, lam)
        times = f"{seconds[solver]:.4f}", their_seconds
        main_rows.append([solver, our_psnr, their_psnr, *times, energy, their_energy])
        long = scores(case, solver, lam, **(LONG_RIVAL if solver in RIVALS else LONG_SPLITTING))
        elsewhere = np.mean([scores(each, solver, lam) for each in others], axis=0) if others else []
        more_rows.append([solver, best_lambda(case, solver, lam)[1], *long, *elsewhere])
    more = ["PSNR at its own best lambda", "PSNR, long run", "energy, long run"]
    more += [f"{figure}, {len(others)} other pictures" for figure in ("PSNR", "energy") if others]
    return "\n".join(
        [
            "## Zuo et al. 2013, Table 1\n",
            f"Picture {case.name}, a {len(case.kernel)} x {len(case.kernel)} kernel, noise 0.01, p = 0.7. "
            f"Lambda is {lam:.2g} for all: GISA's best, chosen with the true picture.\n",
            markdown_table(["solver", "PSNR", "paper", "seconds", "paper", "energy", "paper"], main_rows),
            markdown_table(["solver", *more], more_rows),
        ]
    )
