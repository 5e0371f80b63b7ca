"""What the loops ask of a linear operator A."""

from typing import Protocol

from lprestore.core.arrays import Array, Float32


class Operator(Protocol):
    def forward(self, x: Array, /) -> Array:
        """A x."""

    def adjoint(self, y: Array, /) -> Array:
        """A' y."""


class XUpdate(Protocol):
    """An operator's regularised inverse, for its data y. Planes are (channels, rows, columns)."""

    def nearest(self, planes: Float32, weight: float, last: Float32 | None = None, /) -> Float32:
        """The x that minimises data_term(A x, y) + weight |x - planes|^2 / 2.

        `last` is the best picture so far, for an update that iterates or guesses what was not observed.
        """

    def misfit(self, planes: Float32, /) -> float:
        """The data term's value."""
