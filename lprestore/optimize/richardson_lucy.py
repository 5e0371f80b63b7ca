"""Richardson-Lucy (1972, 1974): the baseline that microscopists and astronomers know.

It maximises the Poisson likelihood of y = A x + background over x >= 0, with no prior, by

    x <- x A'(w y / (A x + background)) / A'w

where w is 1 on the observed pixels and 0 elsewhere. With x reaching beyond them, that is the open border of
Bertero and Boccacci (2005). The iterates sharpen and then fill with noise, so it must stop early.
"""

from collections.abc import Iterator

import numpy as np

from lprestore.core.arrays import Float32, Mask
from lprestore.operators.base import Operator

# A pixel that sends less than this share of its light to the observed ones is left dark.
_LEAST_SEEN = 1e-3
_LEAST_LIGHT = 1e-6


class RichardsonLucy:
    def __init__(
        self, blur: Operator, y: Float32, observed: Mask, background: float, iterations: int
    ) -> None:
        self._blur, self._background, self._iterations = blur, np.float32(background), iterations
        self._observed, self._y = observed, np.where(observed, np.maximum(y, 0), np.float32(0))
        seen = blur.adjoint(observed.astype(np.float32))
        self._weights = (seen > _LEAST_SEEN) / np.maximum(seen, _LEAST_SEEN)
        mean = float(self._y.sum(dtype=float)) / max(int(observed.sum()), 1) or 1.0
        self._least = np.float32(_LEAST_LIGHT * mean)
        self._x = np.full_like(self._y, mean)

    def steps(self) -> Iterator[float]:
        for done in range(1, self._iterations + 1):
            self._x *= np.maximum(self._blur.adjoint(self._y / self._expected()), 0) * self._weights
            yield done / self._iterations

    def estimate(self) -> Float32:
        """With the background."""
        return self._x + self._background

    def energy(self) -> float:
        """The Kullback-Leibler divergence of y from its expectation."""
        y, expected = self._y[self._observed].astype(float), self._expected()[self._observed]
        return float((y * np.log(np.maximum(y, self._least) / expected) + expected - y).sum())

    def _expected(self) -> Float32:
        expected: Float32 = np.maximum(self._blur.forward(self._x) + self._background, self._least)
        return expected
