"""The compiled matching and singular-value shrinkage against sorting and LAPACK."""

import numpy as np
import pytest

from lprestore import shrink
from lprestore.core.compiler import loops
from lprestore.priors.lowrank import LANES, groups
from lprestore.priors.lowrank.aggregation import Grouping, shrink_picture
from lprestore.priors.lowrank.lanes import lane_array
from lprestore.priors.lowrank.singular import shrink_singular_values, workspace
from lprestore.shrinkage.shrinker import unit_shrinker
from tests.pictures import CAMERA

RANDOM = np.random.RandomState(0)
SHRINKER = unit_shrinker("gisa", 0.5)


def plainly_shrunk(matrix):
    left, values, right = np.linalg.svd(matrix.astype(float), full_matrices=False)
    return left * shrink(values, SHRINKER.lam, SHRINKER.p) @ right


@pytest.mark.parametrize(("rows", "columns"), [(36, 36), (16, 24), (25, 49), (64, 36), (4, 2)])
def test_singular_values_shrink_as_lapacks_do(rows, columns):
    matrices = lane_array(rows, columns)
    for lane in range(LANES):
        rank = min(2 * lane, rows, columns)
        strong = RANDOM.standard_normal((rows, rank)) @ RANDOM.standard_normal((rank, columns))
        matrices[..., lane] = strong + RANDOM.normal(0, 0.03, (rows, columns))
    expected = np.dstack([plainly_shrunk(matrices[..., lane]) for lane in range(LANES)])
    shrink_singular_values(
        matrices, SHRINKER.shrink.address, SHRINKER.shrink.constants, workspace(rows, columns)
    )
    assert np.allclose(matrices, expected, atol=0.02)


def plain_pass(picture, noise, patch, size, search):
    """A reference at every pixel."""
    margin = search + patch
    padded = np.pad(picture.astype(float), margin, "symmetric")
    patches = np.lib.stride_tricks.sliding_window_view(padded, (patch, patch))
    sums, counts = np.zeros_like(padded), np.zeros_like(padded)
    threshold = noise * (patch + np.sqrt(size))
    for row, column in np.ndindex(*(side - patch + 1 for side in picture.shape)):
        top, left = row + patch, column + patch
        near = patches[top : top + 2 * search + 1, left : left + 2 * search + 1]
        distances = np.square(near - near[search, search]).sum(axis=(2, 3))
        downs, acrosses = np.unravel_index(np.argsort(distances, axis=None)[:size], distances.shape)
        group = near[downs, acrosses].reshape(size, -1)
        mean = group.mean(axis=0)
        cleaned = mean + threshold * plainly_shrunk((group - mean) / threshold)
        for down, across, values in zip(top + downs, left + acrosses, cleaned, strict=True):
            sums[down : down + patch, across : across + patch] += values.reshape(patch, patch)
            counts[down : down + patch, across : across + patch] += 1
    return (sums / np.maximum(counts, 1))[margin:-margin, margin:-margin]


def test_a_pass_matches_its_plain_version():
    noisy = (CAMERA[100:130, 200:237] + RANDOM.normal(0, 0.05, (30, 37))).astype(np.float32)
    (ours,), _ = shrink_picture(noisy[None], noisy, 0.05, Grouping(5, 20, 6, 1), SHRINKER, RANDOM)
    assert np.abs(ours - plain_pass(noisy, 0.05, 5, 20, 6)).mean() < 3e-4


@pytest.mark.parametrize("grouping", [Grouping(5, 20, 6, 4), Grouping(9, 12, 3, 7), Grouping(2, 9, 1, 2)])
def test_lapack_gives_the_same_where_the_vectors_cannot_be_compiled(grouping, monkeypatch):
    random = np.random.RandomState(1)
    noisy = (CAMERA[100:130, 200:237] + random.normal(0, 0.05, (2, 30, 37))).astype(np.float32)
    noise = random.uniform(0.02, 0.05, noisy.shape)

    def run():
        return shrink_picture(noisy, noisy[0], noise, grouping, SHRINKER, np.random.RandomState(0))

    ours, penalty = run()
    monkeypatch.setattr(loops, "_JIT_DISABLED", True)
    monkeypatch.setattr(groups._shrink_batches, "_calls", {})
    lapacks, their_penalty = run()
    assert not np.array_equal(ours, lapacks)
    # Mirrored margins hold patches that tie, and the two may choose differently among them.
    assert np.abs(ours - lapacks)[:, 8:-8, 8:-8].mean() < 1e-4
    assert their_penalty == pytest.approx(penalty, rel=0.02)
