"""Robust SRC, or SRC-p,q (Zuo et al. 2013, section 5.2), for samples and atoms of unit length:

    minimise over a and e:   sum |e_j|^q + lam sum |a_i|^p   subject to   X a + e = y

ADMM shrinks the error and the code in turn, while the error's threshold falls from the size of a typical
feature to a hundredth of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lprestore.classification.coding import Coding, Dictionary, eased_shrinker, penalty, schedule, shrinker
from lprestore.core.arrays import Array, Float32
from lprestore.shrinkage.threshold import lam_for_threshold

_TYPICAL_COEFFICIENT = 0.008
_CODE_PULL = 0.6
_LAST_THRESHOLD = 0.015


def automatic_lam(dictionary: Dictionary, p: float, q: float) -> float:
    """The weight at which a typical coefficient and a typical feature are equally hard to give up."""
    balanced = 1.15 * _typical_feature(dictionary) ** (q - 1) * _TYPICAL_COEFFICIENT ** (1 - p)
    # With few features, that would make it cheaper to call the whole sample an error than to use an atom.
    return float(min(balanced, 0.1 * penalty(dictionary.atoms, q).mean()))


def _typical_feature(dictionary: Dictionary) -> float:
    return float(np.sqrt(len(dictionary.atoms) / np.count_nonzero(dictionary.atoms)))


@dataclass
class RobustCoding(Coding):
    lam: float
    p: float
    q: float
    iterations: int

    def steps(self) -> Iterator[float]:
        dictionary, self._errors = self.dictionary, np.zeros_like(self.samples)
        first = _typical_feature(dictionary)
        code_dual, error_dual = np.zeros_like(self.codes), np.zeros_like(self._errors)
        step = lam_for_threshold(first, self.q)
        for done, threshold in schedule(first, _LAST_THRESHOLD * first, self.iterations):
            previous, step = step, lam_for_threshold(threshold, self.q)
            code_dual *= step / previous
            error_dual *= step / previous
            error_dual += self.samples
            correlations = dictionary.correlate(error_dual - self._errors)
            fitted, coordinates = dictionary.ridge(correlations, self.codes - code_dual, _CODE_PULL)
            error_dual -= dictionary.expand(coordinates)
            error_dual -= shrinker(self.solver, step, self.q)(error_dual, out=self._errors)
            code_dual += fitted
            lam = self.lam * step / _CODE_PULL
            shrink = eased_shrinker(self.solver, lam, self.p, done, _TYPICAL_COEFFICIENT)
            code_dual -= shrink(code_dual, out=self.codes)
            yield done

    def energies(self) -> Array:
        errors = self.samples - self.codes @ self.dictionary.atoms
        return penalty(errors, self.q) + self.lam * penalty(self.codes, self.p)

    def cleaned(self) -> Float32:
        return self.samples - self._errors

    def size(self, differences: Float32) -> Array:
        # A few bright pixels, or errors that slipped through, would decide a sum of squares.
        return np.asarray(np.sqrt(np.abs(differences)).sum(axis=1))
