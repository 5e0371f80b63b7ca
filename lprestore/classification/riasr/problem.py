"""RIASR's linear program, for samples and atoms that sum to one.

The paper minimises |s|_1 + lambda1 sum W_ij |K_ij| + lambda2 |p|_1 subject to s >= 0 and
y = D s + K 1 - K'1 + (I - y 1') p. Summing that constraint gives sum(s) = 1, so the first term is constant
and only kappa = lambda1 / lambda2 matters. With t = 1 + sum(p) and one signed flow f for each pair of bins:

    minimise over s, t and f:   |t y - D s - A f|_1 + kappa sum W_e |f_e|   with s >= 0 and sum(s) = 1

A adds each flow to its first bin and takes it from its second. The first term prices mis-detections, and
the second ambiguity.
"""

from abc import ABC
from dataclasses import dataclass

import numpy as np

from lprestore.classification.coding import Coding
from lprestore.classification.riasr.neighbours import Edges
from lprestore.core.arrays import Array, Float32

_LEAST_DISTANCE = 0.02


@dataclass
class RiasrCoding(Coding, ABC):
    """Keeps, for each sample, the cheapest feasible point that its solver has offered."""

    edges: Edges
    iterations: int | None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.costs = np.where(self.samples.any(axis=1), np.inf, 0)
        self.open = np.flatnonzero(self.costs)
        """The samples that are still being solved."""

    def typical_misfits(self) -> Float32:
        """A column: how far a bin of each open sample lies from the nearest atom's, on average."""
        samples = self.samples[self.open]
        distances = np.abs(samples - self.dictionary.nearest(samples)).sum(axis=1, keepdims=True)
        return np.asarray(np.maximum(distances, _LEAST_DISTANCE) / samples.shape[1])

    def offer(self, codes: Float32, totals: Float32, moved: Float32, transport: Array) -> None:
        """Consider s, t, A f and the price of f for the open samples. Each sample's may share any factor."""
        sums = codes.sum(axis=1)
        misfits = totals * self.samples[self.open] - codes @ self.dictionary.atoms - moved
        costs = np.full(len(sums), np.inf)
        np.divide(np.abs(misfits).sum(axis=1) + transport, sums, out=costs, where=sums > 0)
        better = costs < self.costs[self.open]
        self.costs[self.open[better]] = costs[better]
        self.codes[self.open[better]] = codes[better] / sums[better, None]

    def energies(self) -> Array:
        return self.costs
