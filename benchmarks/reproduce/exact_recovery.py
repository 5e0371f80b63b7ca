"""How often `sparse_code` finds a sparse vector exactly from Gaussian measurements, for three p."""

from pathlib import Path

import numpy as np

import lprestore
from benchmarks.common import markdown_table

ROWS, COLUMNS = 64, 160
SPARSITIES = (10, 14, 18, 22, 26, 30)
EXPONENTS = (1, 0.7, 0.5)
EXACT = 1e-2


def is_recovered(sparsity: int, p: float, seed: int) -> bool:
    random = np.random.RandomState(seed)
    matrix = random.standard_normal((ROWS, COLUMNS)) / np.sqrt(ROWS)
    truth = np.zeros(COLUMNS)
    truth[random.choice(COLUMNS, sparsity, replace=False)] = random.standard_normal(sparsity)
    found = lprestore.sparse_code(matrix, matrix @ truth, 1e-5, p).x
    return bool(np.linalg.norm(found - truth) < EXACT * np.linalg.norm(truth))


def run(data: Path | None, out: Path) -> str:
    trials = 25 if data else 5
    rows = [
        [f"p = {p}", *(np.mean([is_recovered(k, p, seed) for seed in range(trials)]) for k in SPARSITIES)]
        for p in EXPONENTS
    ]
    return (
        f"## Exact recovery\n\nThe share of {trials} Gaussian vectors of length {COLUMNS} that are found to "
        f"within {EXACT:.0%} from {ROWS} Gaussian measurements.\n\n"
    ) + markdown_table(["non-zeros", *SPARSITIES], rows)
