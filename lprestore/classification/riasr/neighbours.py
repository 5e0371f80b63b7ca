"""Which bins can be mistaken for each other, and the price of moving counts between them."""

from dataclasses import dataclass

import numpy as np

from lprestore.classification.features import LBP_BINS, lbp_bins
from lprestore.core.arrays import Array

# The cheaper a transfer is, the further it pays to go.
_NEIGHBOURS, _CHEAP_NEIGHBOURS, _CHEAP_KAPPA = 16, 32, 1.8
_SCALE_NEIGHBOUR = 8
_LEAST_WEIGHT = 1e-3
_WORDS_AT_ONCE = 256
# The price of dropping a count from one bin and adding it to another as mis-detections.
_DETOUR = 2.0


@dataclass(frozen=True)
class Edges:
    """Pairs of bins, each pair once, and the price of a unit of flow between them."""

    pairs: Array
    prices: Array

    def scaled(self, kappa: float) -> "Edges":
        """The edges at `kappa` times the price, less those that the optimum would then never use."""
        useful = kappa * self.prices < _DETOUR
        return Edges(self.pairs[useful], kappa * self.prices[useful])

    def step_sizes(self) -> Array:
        """Gradient steps that are safe for all flows at once."""
        sizes: Array = 1 / np.bincount(self.pairs.ravel())[self.pairs].sum(axis=1)
        return sizes


NO_EDGES = Edges(np.zeros((0, 2), np.intp), np.zeros(0))


def codebook_edges(codebook: Array, kappa: float) -> Edges:
    """Each word joined to its nearest, with the paper's weight 1 - exp(-distance^2 / sigma^2).

    sigma^2 is the median squared distance to the eighth nearest word.
    """
    count = min(_CHEAP_NEIGHBOURS if kappa < _CHEAP_KAPPA else _NEIGHBOURS, len(codebook) - 1)
    if count < 1:
        return NO_EDGES
    words = codebook.astype(np.float64)
    words /= np.abs(words).max() or 1
    words -= words.mean(axis=0)
    found = [_nearest_words(words, start, count) for start in range(0, len(words), _WORDS_AT_ONCE)]
    nearest, squares = (np.concatenate(part) for part in zip(*found, strict=True))
    spread = max(float(np.median(squares[:, min(_SCALE_NEIGHBOUR, count) - 1])), 1e-12)
    directed = np.stack([np.repeat(np.arange(len(words)), count), nearest.ravel()], axis=1)
    pairs, first = np.unique(np.sort(directed, axis=1), axis=0, return_index=True)
    return Edges(pairs, np.maximum(-np.expm1(-squares.ravel()[first] / spread), _LEAST_WEIGHT))


def _nearest_words(words: Array, start: int, count: int) -> tuple[Array, Array]:
    some = words[start : start + _WORDS_AT_ONCE]
    squares = np.sum(some**2, axis=1)[:, None] + np.sum(words**2, axis=1) - 2 * some @ words.T
    np.fill_diagonal(squares[:, start:], np.inf)
    nearest = np.argsort(squares, axis=1, kind="stable")[:, :count]
    return nearest, np.take_along_axis(squares, nearest, axis=1)


def lbp_edges(cell_count: int) -> Edges:
    """Within each cell, the bins whose patterns differ in one bit, weighted as words sigma apart are."""
    bins = lbp_bins()
    one_bit_apart = ((bins[code], bins[code ^ 1 << bit]) for code in range(256) for bit in range(8))
    flips = {(lower, upper) for lower, upper in one_bit_apart if lower < upper}
    pairs = (np.array(sorted(flips)) + LBP_BINS * np.arange(cell_count)[:, None, None]).reshape(-1, 2)
    return Edges(pairs, np.full(len(pairs), -np.expm1(-1)))
