"""The operators G that take a picture to its groups of differences."""

from typing import Protocol

from lprestore.core.arrays import Float32
from lprestore.priors.gradient import first, pooled


class Differences(Protocol):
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
