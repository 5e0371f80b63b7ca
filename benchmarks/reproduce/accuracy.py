"""What the recognition tables share: their data, and the accuracy of ours and of a linear SVM."""

import warnings
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import normalize
from sklearn.svm import LinearSVC

from benchmarks.cases.lit_objects import lit_squares
from benchmarks.cases.recognition import Split, faces, split
from lprestore import SparseClassifier

SAMPLE_NOTE = "Without the public data, these are 36 objects cut from the sample pictures, and no faces."


def face_split(data: Path | None, name: str, each: int, seed: int = 0) -> Split:
    return split(*faces(data, name), each, seed) if data else split(*lit_squares(14), 8, seed)


def ours(parts: Split, tests: list[np.ndarray], **settings) -> list[float]:
    """The percentage right in each version of the test set."""
    classifier = SparseClassifier(**settings).fit(parts.train, parts.train_labels)
    return [100 * classifier.score(test, parts.test_labels) for test in tests]


def svm(parts: Split, tests: list[np.ndarray], features=lambda samples: samples) -> list[float]:
    """As `ours`, on features of unit length, with the C that is best for each version."""

    def rows(samples: np.ndarray) -> np.ndarray:
        return normalize(features(samples.astype(float)).reshape(len(samples), -1))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        models = [
            LinearSVC(C=c, random_state=0).fit(rows(parts.train), parts.train_labels) for c in (1, 10, 100)
        ]
    return [100 * max(model.score(rows(test), parts.test_labels) for model in models) for test in tests]


def heading(title: str, data: Path | None, protocol: str) -> str:
    return f"## {title}\n\n{protocol if data else SAMPLE_NOTE} The SVM's C is chosen on the test data.\n"
