"""The deblurring problem that every gradient method is given, and its energy."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.threads import in_parallel, row_strips
from lprestore.deconvolution.x_update import DataStep, Quadratic
from lprestore.priors.gradient import Penalty


@dataclass(frozen=True)
class Problem:
    """F(x) = |k * x - y|^2 / 2 + lam sum |g|^p over the penalty's groups g, added up over the channels."""

    data: DataStep
    penalty: Penalty
    p: float
    weights: tuple[float, ...]
    """Each channel's lam."""

    @property
    def form(self) -> Quadratic:
        """G'G, for the operator G that takes the groups."""
        return Quadratic(first=1.0, mixed=self.penalty.MIXED_WEIGHT)

    def energy(self, x: Float32, misfits: Mapping[int, float | None] | None = None) -> float:
        """`misfits` has the channels' data terms, where they are known already."""
        misfits = misfits or {}
        return sum(
            (misfits.get(channel) or self.data.misfit(channel, x[channel]))
            + lam * self._roughness(x[channel])
            for channel, lam in enumerate(self.weights)
        )

    def _roughness(self, plane: Float32) -> float:
        frame = self.data.frame
        strips = row_strips(*frame.size)
        sums = np.zeros(len(strips))

        def add_up(index: int) -> None:
            rows = strips[index]
            sums[index] = self.penalty.total(
                plane, *frame.size, frame.periodic, self.p, rows.start, rows.stop
            )

        in_parallel(add_up, range(len(strips)))
        return float(sums.sum())


class Deblurrer(ABC):
    """A method whose iterate `x` is a whole frame."""

    def __init__(self, problem: Problem, x: Float32) -> None:
        self.problem = problem
        self.x = x
        self._misfits: dict[int, float | None] = {}

    @abstractmethod
    def steps(self) -> Iterator[float]: ...

    def estimate(self) -> Float32:
        return self.problem.data.frame.inside(self.x)

    def energy(self) -> float:
        return self.problem.energy(self.x, self._misfits)
