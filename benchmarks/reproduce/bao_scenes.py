"""Scene-15's bags of words, with the corruption of Bao et al. 2013."""

from pathlib import Path

import numpy as np

from benchmarks.cases.recognition import corrupt_histograms, scene15
from benchmarks.common import markdown_table
from benchmarks.reproduce.accuracy import heading, ours, svm

PERCENTS = (0, 20, 40)
TITLE = "Scene-15 with Bao's corruption"


def run(data: Path | None, out: Path) -> str:
    if data is None:
        return f"## {TITLE}\n\nThis needs the public data: `make reproduce DATA=folder`.\n"
    parts, codebook = scene15(data)
    tests = [
        corrupt_histograms(parts.test, each / 100, codebook, np.random.default_rng(1)) for each in PERCENTS
    ]
    rows = [
        ["`src`", *ours(parts, tests)],
        ["`riasr` without a codebook", *ours(parts, tests, method="riasr")],
        ["`riasr`", *ours(parts, tests, method="riasr", codebook=codebook)],
        ["linear SVM", *svm(parts, tests)],
        ["`src --sqrt`", *ours(parts, tests, sqrt=True)],
        ["linear SVM on square roots", *svm(parts, tests, np.sqrt)],
    ]
    title = heading(TITLE, data, "400 words, 1500 training and 500 test pictures.")
    return title + "\n" + markdown_table(["% right at % corrupted", *PERCENTS], rows)
