"""Zuo et al. 2013, Tables 3 and 4: SRC-p,q on corrupted and on occluded faces."""

from pathlib import Path

import numpy as np

from benchmarks.cases.recognition import corrupt_pixels, occlude
from benchmarks.common import markdown_table
from benchmarks.reproduce.accuracy import face_split, heading, ours, svm

DAMAGE = [(corrupt_pixels, "corrupted", (10, 20, 40, 60)), (occlude, "occluded", (10, 20, 30, 40))]
PUBLISHED = {
    1: (97.48, 95.53, 90.32, 76.64, 89.64, 82.58, 77.08, 69.86),
    0.5: (97.72, 96.64, 92.16, 78.42, 90.68, 83.12, 77.73, 70.96),
}


def run(data: Path | None, out: Path) -> str:
    parts = face_split(data, "YaleB", 30)
    tests = {
        f"{percent} % {name}": damage(parts.test, percent / 100, np.random.default_rng(1))
        for damage, name, percents in DAMAGE
        for percent in percents
    }
    versions = list(tests.values())
    rows = [["`robust-src`, defaults", *ours(parts, versions, method="robust-src")]]
    for p, published in PUBLISHED.items():
        rows += [
            [f"p = q = {p}", *ours(parts, versions, method="robust-src", p=p, q=p)],
            ["paper", *published],
        ]
    rows.append(["linear SVM", *svm(parts, versions)])
    title = heading(
        "Zuo et al. 2013, Tables 3 and 4", data, "Extended Yale B, 30 training pictures a person."
    )
    return title + "\n" + markdown_table(["% right", *tests], rows)
