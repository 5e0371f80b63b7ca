"""No negative light: x stays above the background."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.datafits.base import DataTerm, Strip


@dataclass(frozen=True)
class Positivity:
    """x >= floor, along with any other term on each pixel of x."""

    floor: Float32
    """(lines, width), or anything that is indexed like it."""
    term: DataTerm | None = None

    def prox(self, where: Strip, t: Float32, step: float, out: Float32) -> None:
        if self.term:
            self.term.prox(where, t, step, out)
        np.maximum(out if self.term else t, self.floor[where[1]], out=out)
