"""Zuo et al. 2013, Table 2: SRC and SRC-p on clean faces."""

from pathlib import Path

import numpy as np

from benchmarks.common import markdown_table
from benchmarks.reproduce.accuracy import face_split, heading, ours, svm

DIMENSIONS = (100, 300, 500, 1024)
PUBLISHED = {1: (90.97, 95.83, 95.91, 96.31), 0.6: (93.25, 96.31, 96.31, 96.55)}


def run(data: Path | None, out: Path) -> str:
    splits = [face_split(data, "YaleB", 30, seed) for seed in range(3 if data else 1)]
    dimensions = DIMENSIONS if data else (10, 30, 100, 1024)
    rows, paper = [], "paper" if data else f"paper, at {', '.join(map(str, DIMENSIONS))}"
    for p, published in PUBLISHED.items():
        scores = [[ours(each, [each.test], p=p, dims=dims)[0] for dims in dimensions] for each in splits]
        rows += [[f"`src`, p = {p}", *np.mean(scores, axis=0)], [paper, *published]]
    scores = []
    for each in splits:
        directions = np.linalg.svd(each.train.reshape(len(each.train), -1).astype(float), False)[2]
        scores.append([svm(each, [each.test], projection(directions[:dims]))[0] for dims in dimensions])
    rows.append(["linear SVM", *np.mean(scores, axis=0)])
    protocol = "Extended Yale B, 30 training pictures a person, mean of three splits."
    title = heading("Zuo et al. 2013, Table 2", data, protocol)
    return title + "\n" + markdown_table(["% right at dimensions", *dimensions], rows)


def projection(directions: np.ndarray):
    return lambda samples: samples.reshape(len(samples), -1) @ directions.T
