"""Clipped pixels: y only says that z is at least as bright."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32, Mask
from lprestore.core.compiler import compiled
from lprestore.datafits.base import DataTerm, Strip


@dataclass(frozen=True)
class Clipped:
    """`term` below y, and 0 above it, in the `clipped` pixels."""

    term: DataTerm
    y: Float32
    clipped: Mask

    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        self.term.prox(where, t, step, out)
        _never_lower(self.clipped[where].ravel(), t.ravel(), out.ravel())

    def value(self, where: Strip, z: Float32) -> Float32:
        return self.term.value(where, np.where(self.clipped[where], np.minimum(z, self.y[where]), z))


@compiled
def _never_lower(clipped: Mask, t: Float32, out: Float32) -> None:
    for j in range(len(out)):
        out[j] = max(out[j], t[j]) if clipped[j] else out[j]
