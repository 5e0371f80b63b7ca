"""The classifiers' solvers against exact ones: RIASR against HiGHS, and SRC against LassoLars."""

from pathlib import Path

import numpy as np
from sklearn.linear_model import LassoLars
from sklearn.preprocessing import normalize

from benchmarks.cases.recognition import corrupt_histograms, corrupt_pixels, scene15
from benchmarks.common import argument_parser, markdown_table, median_seconds
from benchmarks.reproduce.accuracy import face_split
from benchmarks.solvers.riasr_exact import codebook_weights, exact_cost
from lprestore import SparseClassifier

SAMPLES = 4


def excess_row(name: str, train, labels, tests, prices=None, **settings) -> list[object]:
    train, tests = (each.reshape(len(each), -1).astype(float) for each in (train, tests))
    costs = SparseClassifier("riasr", **settings).fit(train, labels).explain(tests).energies
    excess = 100 * (costs / [exact_cost(train, test, prices) for test in tests] - 1)
    return [name, excess.mean(), excess.max()]


def riasr_table(data: Path | None) -> str:
    random, faces = np.random.default_rng(1), face_split(data, "PIE", 10)
    tests = corrupt_pixels(faces.test[:SAMPLES], 0.1, random)
    rows = [excess_row("pixels", faces.train, faces.train_labels, tests)]
    if data:
        scenes, codebook = scene15(data)
        given = (
            scenes.train,
            scenes.train_labels,
            corrupt_histograms(scenes.test[:SAMPLES], 0.2, codebook, random),
        )
        rows.append(excess_row("Scene-15, no transfer", *given))
        for kappa in (2, 1):
            prices = kappa * codebook_weights(codebook)
            prices[prices >= 2] = np.inf  # dearer than dropping a count and adding it, so never used
            name = f"Scene-15, kappa {kappa}; HiGHS may join any two words"
            rows.append(excess_row(name, *given, prices, codebook=codebook, kappa=kappa))
    return markdown_table(["RIASR's cost above HiGHS's", "mean, %", "most, %"], rows)


def lasso_row(data: Path | None, dims: int) -> list[object]:
    """Both get the same projected samples. Our time includes `fit`."""
    parts = face_split(data, "YaleB", 30)
    train, test = (each.reshape(len(each), -1).astype(float) for each in (parts.train, parts.test))
    directions = np.linalg.svd(train, full_matrices=False)[2][:dims]
    train, test = normalize(train @ directions.T), normalize(test @ directions.T)
    classifier = SparseClassifier(p=1).fit(train, parts.train_labels)
    lam, few = classifier.settings_["lam"], test[:10]
    lars = LassoLars(alpha=lam / (2 * train.shape[1]), fit_intercept=False, max_iter=5000, fit_path=False)
    seconds = median_seconds(
        {
            "ours": lambda: classifier.fit(train, parts.train_labels).predict(test),
            "lars": lambda: [lars.fit(train.T, sample) for sample in few],
        },
        repeats=3,
    )
    exact = np.array([lars.fit(train.T, sample).coef_.ravel() for sample in few])
    least = np.square(exact @ train - few).sum(axis=1) + lam * np.abs(exact).sum(axis=1)
    ours, theirs = 1000 * seconds["ours"] / len(test), 1000 * seconds["lars"] / len(few)
    excess = 100 * (classifier.explain(few).energies.sum() / least.sum() - 1)
    return [dims, ours, theirs, f"{theirs / ours:.0f}", excess]


def main() -> None:
    data = argument_parser(__doc__).parse_args().data
    print(riasr_table(data), flush=True)
    headers = ["dimensions", "`src`, ms a sample", "LassoLars", "times faster", "our energy above its, %"]
    print(markdown_table(headers, [lasso_row(data, dims) for dims in (100, 1024)]))


if __name__ == "__main__":
    main()
