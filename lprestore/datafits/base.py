"""What the loops ask of a data term."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import NamedTuple, Protocol

from lprestore.core.arrays import Float32
from lprestore.datafits import DATA_TERMS

Strip = tuple[int, slice]
"""A channel and some of its lines, in arrays of (channels, lines, width)."""


class DataTerm(Protocol):
    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        """For each pixel, the z that minimises term(z) + (z - t)^2 / (2 step). `out` is not `t`."""

    def value(self, where: Strip, z: Float32) -> Float32:
        """Each pixel's term(z)."""


class Noise(NamedTuple):
    """The measured noise. A data term is scaled to be about (z - y)^2 / 2 at the typical `level`."""

    level: float
    deviation: float
    """At that level."""
    root: float
    """The value at which photon noise would vanish."""
    weights: Callable[[], Float32]
    """Makes each pixel's precision relative to the typical one, as far as the file's encoding sets it."""


def data_term_named(name: str, y: Float32, noise: Noise) -> DataTerm:
    term: DataTerm = resolve_name(DATA_TERMS[name]).fitted(y, noise)
    return term
