"""RIASR as the paper states it, solved exactly by HiGHS. It shares no code with the product."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist


def codebook_weights(codebook):
    """W between all words. Infinity forbids a transfer."""
    squares = cdist(codebook, codebook, "sqeuclidean")
    ranked = np.sort(squares, axis=1)
    weights = 1 - np.exp(-squares / np.median(ranked[:, 8]))
    np.fill_diagonal(weights, np.inf)
    return weights


def exact_cost(training, sample, prices=None):
    """The least sum(prices |K|) + |p|_1 with y = D s + K 1 - K'1 + (I - y 1') p and s >= 0."""
    atoms, y = training / training.sum(axis=1, keepdims=True), sample / sample.sum()
    count, bins = atoms.shape
    prices = np.full((bins, bins), np.inf) if prices is None else prices
    into, out_of = np.nonzero(np.isfinite(prices))
    identity = sparse.eye_array(bins, format="csc")
    # sum(p) is a variable of its own, which keeps the dense y 1' out of the matrix.
    ones = np.ones((1, bins))
    constraints = sparse.block_array(
        [
            [atoms.T, identity[:, into] - identity[:, out_of], identity, -identity, -y[:, None]],
            [None, None, ones, -ones, -np.ones((1, 1))],
        ]
    )
    costs = np.concatenate([np.zeros(count), prices[into, out_of], np.ones(2 * bins), [0]])
    bounds = [(0, None)] * (len(costs) - 1) + [(None, None)]
    return linprog(costs, A_eq=constraints, b_eq=np.append(y, 0), bounds=bounds, method="highs").fun
