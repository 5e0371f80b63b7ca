"""Bao et al. 2013, Table IV: RIASR against SR on corrupted faces, as pixels and as LBP histograms."""

from pathlib import Path

import numpy as np

from benchmarks.cases.recognition import corrupt_pixels
from benchmarks.common import markdown_table
from benchmarks.reproduce.accuracy import face_split, heading, ours, svm
from lprestore.classification.features import lbp_histograms

PERCENTS = (0, 10, 20, 30, 40)
PUBLISHED = {
    "pixels": {"src": (94.35, 91.81, 88.64, 83.42, 75.38), "riasr": (96.34, 95.85, 93.22, 91.68, 88.04)},
    "lbp": {"src": (82.93, 77.69, 68.42, 41.57, 15.46), "riasr": (92.20, 90.02, 85.34, 78.38, 69.87)},
}
CELLS, LBP_TESTS = 4, 500
SR_LAMS = ("auto", 0.05)


def run(data: Path | None, out: Path) -> str:
    parts = face_split(data, "PIE", 10)
    tests = [corrupt_pixels(parts.test, percent / 100, np.random.default_rng(1)) for percent in PERCENTS]
    rows = []
    for features, published in PUBLISHED.items():
        settings = {"features": "lbp", "cells": CELLS} if features == "lbp" else {}
        if settings:
            count = LBP_TESTS if data else LBP_TESTS // 10
            parts, tests = (
                parts._replace(test_labels=parts.test_labels[:count]),
                [each[:count] for each in tests],
            )
        plain = np.max([ours(parts, tests, lam=lam, **settings) for lam in SR_LAMS], axis=0)
        rows += [[f"{features}: `src`, best of two lambdas", *plain], ["paper", *published["src"]]]
        riasr = ours(parts, tests, method="riasr", **settings)
        rows += [[f"{features}: `riasr`", *riasr], ["paper", *published["riasr"]]]
        if settings:
            rows.append(["lbp: `src --sqrt`", *ours(parts, tests, sqrt=True, **settings)])
            rows.append(["lbp: linear SVM", *svm(parts, tests, lambda each: lbp_histograms(each, CELLS))])
        else:
            rows.append(["pixels: `robust-src`", *ours(parts, tests, method="robust-src")])
            rows.append(["pixels: linear SVM", *svm(parts, tests)])
    title = heading(
        "Bao et al. 2013, Table IV",
        data,
        f"PIE at 32 x 32, 10 training pictures a person; LBP on {LBP_TESTS} test pictures.",
    )
    return title + "\n" + markdown_table(["% right at % corrupted", *PERCENTS], rows)
