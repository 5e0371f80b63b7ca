"""Pixels with no data: holes, masked pixels, and all that lies beyond an open border."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32, Mask
from lprestore.core.compiler import compiled
from lprestore.datafits.base import DataTerm, Strip


@dataclass(frozen=True)
class Unobserved:
    """0 in the `missing` pixels, and `term` in the others."""

    term: DataTerm
    missing: Mask

    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        self.term.prox(where, t, step, out)
        _keep(self.missing[where].ravel(), t.ravel(), out.ravel())

    def value(self, where: Strip, z: Float32) -> Float32:
        return np.where(self.missing[where], np.float32(0), self.term.value(where, z))


@compiled
def _keep(missing: Mask, t: Float32, out: Float32) -> None:
    for j in range(len(out)):
        given, moved = t[j], out[j]
        out[j] = given if missing[j] else moved
