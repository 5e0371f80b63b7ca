"""An lp prior on w |G x|, as a sequence of weighted l1 problems (Candes, Wakin and Boyd 2008).

A pixel's weight is what the lp shrinkage takes off the size of the derivatives round it: all of a small
size, and less and less of a large one. So edges, filaments and stars are spared, and flat parts are not.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled
from lprestore.core.threads import in_parallel, row_strips
from lprestore.operators.convolution.smoothing import smooth
from lprestore.priors.derivative_split import DerivativeSplit
from lprestore.shrinkage.elementary import power
from lprestore.shrinkage.shrinker import UnitShrinker

# Beyond this, single precision loses the difference between a size and its shrunk value.
_LARGEST_SIZE = np.float32(1e4)
_POOLING = 2


class Brightness(NamedTuple):
    """w = (reference / max(x - root, least))^exponent. A bright part may vary more, as its noise does."""

    root: float
    least: float
    reference: float
    exponent: float

    def weights(self, x: Float32, shape: tuple[int, ...]) -> Float32:
        """Each pixel's w, from the smoothed mean of the channels of (channels, lines, width)."""
        weights = smooth(x[0].copy() if len(x) == 1 else x.mean(axis=0), shape)
        numbers = tuple(map(np.float32, self))
        in_parallel(lambda rows: _to_weights(weights[rows].ravel(), *numbers), row_strips(*weights.shape))
        return weights


@dataclass(frozen=True)
class ReweightedPenalty:
    slope: float
    knee: float
    """Up to this size of w G x the penalty is a line of that slope. From there it bends as the power p."""
    brightness: Brightness
    shrinker: UnitShrinker

    def revise(self, split: DerivativeSplit, x: Float32, coupling: float, flat: bool = False) -> None:
        """Set the thresholds of `split` from the estimate `x`; if `flat`, from its brightness alone."""
        shape = split.operator.shape
        split.thresholds = weights = self.brightness.weights(x, shape)
        squares = None if flat else smooth(split.squared_sizes(x), shape, _POOLING)

        def work(rows: slice) -> None:
            if squares is not None:
                relative = np.sqrt(squares[rows]) * weights[rows] / np.float32(self.knee)
                sizes = np.minimum(relative, _LARGEST_SIZE)
                np.maximum(sizes, 1, out=sizes)
                weights[rows] *= np.maximum(sizes - self.shrinker.shrink(sizes), 0)
            weights[rows] *= np.float32(self.slope / coupling)

        in_parallel(work, row_strips(*weights.shape))

    def values(self, split: DerivativeSplit, x: Float32) -> Float32:
        """Each pixel's penalty. Its derivative is the weight that `revise` gives."""
        values, weights = split.squared_sizes(x), self.brightness.weights(x, split.operator.shape)

        def work(rows: slice) -> None:
            sizes = np.sqrt(values[rows]) * weights[rows] / np.float32(self.knee)
            large = sizes[sizes > 1]
            shrunk = self.shrinker.shrink(large)
            penalties = self.shrinker.lam * shrunk**self.shrinker.p
            sizes[sizes > 1] = (1 + np.square(large - shrunk)) / 2 + penalties
            values[rows] = np.float32(self.slope * self.knee) * sizes

        in_parallel(work, row_strips(*values.shape))
        return values


@compiled
def _to_weights(
    x: Float32, root: np.float32, least: np.float32, reference: np.float32, exponent: np.float32
) -> None:
    for j in range(len(x)):
        x[j] = power(reference / max(x[j] - root, least), exponent)
