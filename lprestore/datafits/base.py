"""What the loops ask of a data term."""

from typing import Protocol

from lprestore.core.arrays import Float32

Strip = tuple[int, slice]
"""A channel and some of its lines, in arrays of (channels, lines, width)."""


class DataTerm(Protocol):
    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        """For each pixel, the z that minimises term(z) + (z - t)^2 / (2 step). `out` is not `t`."""

    def value(self, where: Strip, z: Float32) -> Float32:
        """Each pixel's term(z)."""
