"""The recognition sets, their splits and their corruptions. docs/data.md describes each."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.io import loadmat
from scipy.spatial.distance import cdist

from benchmarks.common import SAMPLE_DATA


class Split(NamedTuple):
    train: np.ndarray
    train_labels: np.ndarray
    test: np.ndarray
    test_labels: np.ndarray


def split(samples: np.ndarray, labels: np.ndarray, each: int, seed: int) -> Split:
    """`each` random training samples of every class, and the rest in random order."""
    random = np.random.default_rng(seed)
    shuffled = [random.permutation(np.flatnonzero(labels == label)) for label in np.unique(labels)]
    train = np.concatenate([members[:each] for members in shuffled])
    test = random.permutation(np.concatenate([members[each:] for members in shuffled]))
    return Split(samples[train], labels[train], samples[test], labels[test])


def faces(data: Path, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Pictures and labels of "YaleB", "ORL" or "PIE"."""
    (path,) = (data / "faces").glob(f"{name}_*")
    arrays = loadmat(path) if path.suffix == ".mat" else np.load(path)
    return arrays["fea"].reshape(-1, 32, 32).swapaxes(1, 2), arrays["gnd"].ravel()


def scene15(data: Path) -> tuple[Split, np.ndarray]:
    """The split, with 500 test samples, and the codebook."""
    arrays = np.load(data / "bow" / "scene15_k400.npz")
    test = np.random.default_rng(0).permutation(len(arrays["X_test"]))[:500]
    parts = arrays["X_train"], arrays["y_train"], arrays["X_test"][test], arrays["y_test"][test]
    return Split(*parts), arrays["codebook"]


def corrupt_pixels(pictures: np.ndarray, share: float, random: np.random.Generator) -> np.ndarray:
    """This share of each picture's pixels becomes uniform in 0..255."""
    rows = pictures.reshape(len(pictures), -1).copy()
    count = round(share * rows.shape[1])
    for row in rows:
        row[random.choice(len(row), count, replace=False)] = random.integers(0, 256, count)
    return rows.reshape(pictures.shape)


def occlude(pictures: np.ndarray, share: float, random: np.random.Generator) -> np.ndarray:
    """The cameraman, as a square of this share of the area, at a random place in each picture."""
    side, hidden = round(pictures.shape[1] * share**0.5), pictures.copy()
    with Image.open(SAMPLE_DATA / "pictures" / "camera.png") as camera:
        patch = np.asarray(camera.resize((side, side)))
    for picture in hidden:
        top, left = random.integers(0, len(picture) - side + 1, 2)
        picture[top : top + side, left : left + side] = patch
    return hidden


def corrupt_histograms(
    counts: np.ndarray, share: float, codebook: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Bao's corruption: ambiguity, then mis-detection, each in this share of the filled bins."""
    squares = cdist(codebook, codebook, "sqeuclidean")
    odds = np.exp(-8 * squares / np.median(np.sort(squares, axis=1)[:, 8]))
    np.fill_diagonal(odds, 0)
    histograms = counts / counts.sum(axis=1, keepdims=True)

    def some_bins(histogram: np.ndarray) -> np.ndarray:
        filled = np.flatnonzero(histogram)
        return random.choice(filled, round(share * len(filled)), replace=False)

    for histogram in histograms:
        for word in some_bins(histogram):
            moved = random.random() * histogram[word]
            histogram[word] -= moved
            histogram[random.choice(len(odds), p=odds[word] / odds[word].sum())] += moved
        for word in some_bins(histogram):
            others = np.arange(len(histogram)) != word
            if random.random() < 0.5:
                others &= histogram > 0
                moved = -histogram[others].min(initial=1)
            else:
                moved = random.random() * histogram[word] / others.sum()
            histogram[others] += moved
            histogram[word] -= moved * others.sum()
    return histograms.clip(0)
