"""SRC and SRC-p (Wright et al. 2009; Zuo et al. 2013, eq. 44), for samples and atoms of unit length:

    minimise over a:   |y - X a|^2 + lam sum |a_i|^p

ADMM alternates a ridge regression with the shrinkage. Plain or accelerated GISA stalls far above its
objective here, because training samples are nearly parallel.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lprestore.classification.coding import Coding, Dictionary, eased_shrinker, penalty, schedule
from lprestore.core.arrays import Array

_TYPICAL_COEFFICIENT = 0.05
_NOISY_LAM = 0.04
_RELAXATION = 1.6
# Only a rising weight makes the non-convex iteration settle.
_SETTLED_WEIGHT = 5.0


def automatic_lam(dictionary: Dictionary, p: float, of_counts: bool) -> float:
    """The papers' 0.001 for atoms as close as faces are; more for noisy ones: counts, or atoms far apart."""
    convex = _NOISY_LAM if of_counts else min(0.25 * dictionary.spacing**2, _NOISY_LAM)
    return float(max(convex * _TYPICAL_COEFFICIENT ** (1 - p), 1e-3))


@dataclass
class SrcCoding(Coding):
    lam: float
    p: float
    iterations: int

    def steps(self) -> Iterator[float]:
        weight = 2.2 * (self.lam * _TYPICAL_COEFFICIENT ** (self.p - 1)) ** 0.5
        last = weight if self.p == 1 else max(_SETTLED_WEIGHT, 4 * weight)
        relaxation = _RELAXATION if self.p == 1 else 1.0
        correlations = self.dictionary.correlate(self.samples)
        dual = np.zeros_like(self.codes)
        for done, following in schedule(weight, last, self.iterations):
            dual *= weight / following
            weight = following
            fitted, _ = self.dictionary.ridge(correlations, self.codes - dual, weight / 2)
            dual += relaxation * fitted + (1 - relaxation) * self.codes
            shrink = eased_shrinker(self.solver, self.lam / weight, self.p, done, _TYPICAL_COEFFICIENT)
            dual -= shrink(dual, out=self.codes)
            yield done

    def energies(self) -> Array:
        misfit = self.samples - self.codes @ self.dictionary.atoms
        return penalty(misfit, 2) + self.lam * penalty(self.codes, self.p)
