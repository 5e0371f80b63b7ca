"""Richardson-Lucy (1972, 1974), plain or with Nesterov's momentum.

It maximises the Poisson likelihood of y = A x + background over x >= 0, with no prior, by

    v = x + k / (k + 3) (x - the x before), at step k; or v = x, without momentum
    x = v A'(w y / (A v + background)) / A'w

where w is 1 on the observed pixels and 0 elsewhere. With x reaching beyond them, that is the open border of
Bertero and Boccacci (2005). The iterates sharpen and then fill with noise, so it must stop early. A pixel
that starts at 0 stays there.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.compiler import compiled
from lprestore.core.threads import in_parallel, row_strips
from lprestore.operators.base import Operator

# A pixel that sends less than this share of its light to the observed ones is left dark.
_LEAST_SEEN = 1e-3
_LEAST_LIGHT = 1e-6
# Momentum may dim a pixel to this share, and no further, since one that reached 0 could never recover.
_MOST_DIMMING = np.float32(0.5)


@dataclass(kw_only=True)
class RichardsonLucy:
    blur: Operator
    y: Float32
    observed: Mask
    x: Float32
    """The start, which is contiguous and is changed in place."""
    iterations: int
    background: Float32 | float
    root: Float32 | float = 0.0
    """The value of y, and of the background, that stands for no light."""
    haze: float = 0.0
    """The start of an even light on top of the background, which is fitted along with x."""
    momentum: bool = True
    clipped: Mask | None = None
    """Pixels whose y is only a lower bound."""

    def __post_init__(self) -> None:
        self._counts = np.where(self.observed, np.maximum(self.y - self.root, 0), np.float32(0))
        self._least = np.float32(_LEAST_LIGHT * (self._counts.mean() or 1))
        self._dark = np.broadcast_to(np.float32(self.background - self.root), self.y.shape)
        seen = self.blur.adjoint(self.observed)
        self._weights = (seen > _LEAST_SEEN) / np.maximum(seen, _LEAST_SEEN)

    def steps(self) -> Iterator[float]:
        ahead, count, width = self.x.copy(), max(int(self.observed.sum()), 1), self.y.shape[-1]
        strips = row_strips(self.y.size // width, width)

        def lines(rows: slice, *arrays: Array) -> list[Array]:
            return [each.reshape(-1, width)[rows] for each in arrays]

        def divide(rows: slice) -> None:
            part, dark, counts = lines(rows, ratios, self._dark, self._counts)
            part += dark
            _divide(counts.ravel(), np.float32(self.haze), self._least, part.ravel())
            if self.clipped is not None:
                np.maximum(part, lines(rows, self.clipped)[0], out=part)

        def advance(rows: slice) -> None:
            arrays = tuple(each.ravel() for each in lines(rows, factors, self._weights, self.x, ahead))
            _advance(arrays, momentum, np.float32(_LEAST_LIGHT) * self._least)

        for done in range(1, self.iterations + 1):
            momentum, ratios = np.float32(self.momentum * done / (done + 3)), self.blur.forward(ahead)
            in_parallel(divide, strips)
            self.haze *= float(ratios.sum()) / count if self.haze else 0
            factors = self.blur.adjoint(ratios)
            in_parallel(advance, strips)
            yield done / self.iterations

    def estimate(self) -> Array:
        """The solution with the background."""
        return self.x + np.float32(self.background + self.haze)

    def energy(self) -> float:
        """The Kullback-Leibler divergence of y from its expectation."""
        expected = np.maximum(self.blur.forward(self.x) + self._dark + self.haze, self._least)
        terms = self._counts * np.log(np.maximum(self._counts, self._least) / expected)
        return float((terms + expected - self._counts).sum(where=self.observed, dtype=float))


@compiled
def _divide(counts: Float32, haze: np.float32, least: np.float32, light: Float32) -> None:
    for j in range(len(light)):
        light[j] = counts[j] / max(light[j] + haze, least)


@compiled
def _advance(arrays: tuple[Float32, ...], momentum: np.float32, least: np.float32) -> None:
    factors, weights, x, ahead = arrays
    for j in range(len(x)):
        value = ahead[j] * factors[j] * weights[j]
        value *= np.float32(value > least)  # denormal numbers are slow
        x[j], ahead[j] = value, max(value + momentum * (value - x[j]), _MOST_DIMMING * value)
