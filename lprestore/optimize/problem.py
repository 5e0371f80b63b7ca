"""The problem that half-quadratic splitting and reweighting are given: white noise, and a gradient prior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from lprestore.core.arrays import Float32, Mask
from lprestore.core.threads import in_parallel_over, row_strips
from lprestore.operators.base import Operator
from lprestore.operators.differences import Quadratic
from lprestore.operators.fft.strips import RowTask
from lprestore.priors.gradient import first, pooled


class Differences(Protocol):
    """An operator G that takes a picture to its groups of differences."""

    MIXED_WEIGHT: float
    """G'G is Dx'Dx + Dy'Dy + MIXED_WEIGHT (DxDy)'(DxDy)."""
    RELAXATION: float
    """How far splitting goes from g towards prox(g). Below 2, every step still lowers the split energy."""

    def forward(self, x: Float32) -> list[Float32]:
        """G x, plainly: for each kind of group, an array of (members, rows, columns)."""

    def adjoint(self, groups: list[Float32]) -> Float32: ...

    def shrunk_adjoint(self, x: Float32, top: int, shrink: int, constants: Float32, out: Float32) -> bool:
        """Rows of G' d for that step's d from g = G x, in one pass. False if they are known to be 0.

        `shrink` is a `Shrinker`'s address.
        """

    def value(self, x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int) -> float:
        """sum |g|^p over rows `top` to `end` of the picture `x[:height, :width]`."""


DIFFERENCES: dict[str, Differences] = {"first": first, "pooled": pooled}


class Frame(Protocol):
    @property
    def planes(self) -> Float32:
        """y, as (channels, rows, columns), with a guess wherever nothing was observed."""

    @property
    def size(self) -> tuple[int, int]:
        """The part of a plane, at its top left, that is the picture."""

    @property
    def periodic(self) -> bool: ...

    def unobserved(self) -> Mask: ...


class FourierXUpdate(Protocol):
    """The x-update of an operator that the Fourier transform makes diagonal, for one channel at a time."""

    @property
    def frame(self) -> Frame: ...

    @property
    def blur(self) -> Operator: ...

    def solve(
        self, channel: int, v: RowTask, form: Quadratic, weight: float, out: Float32, /
    ) -> float | None:
        """Minimise |A x - y|^2 / 2 + weight (x'Qx / 2 - x'v). Returns the first term, if that is free."""

    def invert(self, values: Float32, form: Quadratic, weight: float) -> Float32:
        """(A'A + weight Q)^-1 values."""

    def refresh(self, channel: int, x: Float32, relaxation: float = ...) -> None:
        """Move the unobserved part of y towards A x."""

    def channel_misfit(self, channel: int, x: Float32) -> float: ...


@dataclass(frozen=True)
class Problem:
    """F(x) = |A x - y|^2 / 2 + lam sum |g|^p over the groups g = G x, added up over the channels."""

    data: FourierXUpdate
    differences: Differences
    p: float
    weights: tuple[float, ...]
    """Each channel's lam."""

    @property
    def form(self) -> Quadratic:
        """G'G."""
        return Quadratic(first=1.0, mixed=self.differences.MIXED_WEIGHT)

    def energy(self, x: Float32, misfits: Mapping[int, float | None] | None = None) -> float:
        """`misfits` has the channels' data terms, where they are known already."""
        misfits = misfits or {}
        return sum(
            (misfits.get(channel) or self.data.channel_misfit(channel, x[channel]))
            + lam * self._prior_value(x[channel])
            for channel, lam in enumerate(self.weights)
        )

    def _prior_value(self, plane: Float32) -> float:
        frame = self.data.frame
        value = partial(self.differences.value, plane, *frame.size, frame.periodic, self.p)
        return sum_over_strips(*frame.size, lambda rows: value(rows.start, rows.stop))


def sum_over_strips(height: int, width: int, value: Callable[[slice], float]) -> float:
    """Add up a value of each strip of rows: in parallel, but in a fixed order."""
    strips = row_strips(height, width)
    sums = np.zeros(len(strips))
    in_parallel_over(height * width, lambda index: sums.put(index, value(strips[index])), range(len(strips)))
    return float(sums.sum())
