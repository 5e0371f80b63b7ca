"""The gradient priors: sum of |g|^p over groups g of differences. Each module is one choice of groups."""

from typing import Protocol

from lprestore.core.arrays import Float32
from lprestore.priors.gradient import first, pooled


class Penalty(Protocol):
    MIXED_WEIGHT: float
    """With G taking all groups, G'G is Dx'Dx + Dy'Dy + MIXED_WEIGHT (DxDy)'(DxDy)."""

    def pull(self, x: Float32, top: int, shrink: int, constants: Float32, out: Float32) -> None:
        """Rows of G' shrink(G x), from `top` on, in one pass. `shrink` is a `Shrinker`'s address."""

    def total(self, x: Float32, height: int, width: int, wrap: bool, p: float, top: int, end: int) -> float:
        """The sum over rows `top` to `end` of the picture `x[:height, :width]`."""

    def groups(self, x: Float32) -> list[Float32]:
        """G x, plainly: for each kind of group, an array of (members, rows, columns)."""

    def ungroup(self, groups: list[Float32]) -> Float32:
        """The adjoint of `groups`."""


PENALTIES: dict[str, Penalty] = {"first": first, "pooled": pooled}
