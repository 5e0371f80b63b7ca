"""Constrained ADMM (Figueiredo and Bioucas-Dias 2010), for any data term, in any number of dimensions."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled
from lprestore.core.threads import in_parallel, row_strips
from lprestore.datafits.base import DataTerm
from lprestore.operators.convolution.circulant import Circulant
from lprestore.priors.constraints import Positivity
from lprestore.priors.derivative_split import DerivativeSplit

RELAXATION = 1.8
_ARRAYS_IN_CACHE = 2


@dataclass(frozen=True)
class Couplings:
    """ADMM's penalty parameters. They set the pace, and for a convex problem not the answer."""

    data: float
    constraint: float
    prior: float


class ConstrainedAdmm:
    """Minimise data_term(z) + constraint(q) + prior(g) with z = K x, q = x and g = G x.

    Each split s of an operator A, with the coupling r, takes the over-relaxed Douglas-Rachford step

        s = prox(t) with step 1 / r
        x = argmin sum r |A x - (2 s - t)|^2, one division in the Fourier domain
        t = t + 1.8 (A x - s)

    Arrays are (channels, lines, width).
    """

    def __init__(
        self,
        blur: Circulant,
        term: DataTerm,
        constraint: Positivity,
        prior: DerivativeSplit,
        couplings: Couplings,
        start: Float32,
        blurred_start: Float32,
    ) -> None:
        self._blur, self._term, self._constraint, self._prior = blur, term, constraint, prior
        self.x, self._data_t, self._constraint_t = start, blurred_start, start.copy()
        self._strips = row_strips(start.shape[1], _ARRAYS_IN_CACHE * start.shape[2])
        self._share = 1.0
        self._couple(couplings)

    def change(self, constraint: Positivity, couplings: Couplings) -> None:
        """Go on with another constraint. Only its own coupling may differ."""
        self._constraint_t -= self.x
        self._constraint_t *= np.float32(self._couplings.constraint / couplings.constraint)
        self._constraint_t += self.x
        self._constraint = constraint
        self._couple(couplings)

    def step(self) -> None:
        self._prior.update(self.x, self._share, RELAXATION)
        # The prior's targets are complete, so a channel's x may change once its own are gathered.
        for channel in range(len(self.x)):
            self._update(channel)
        self._share = RELAXATION

    def _couple(self, couplings: Couplings) -> None:
        denominator = np.square(np.abs(self._blur.spectrum))
        denominator += np.float32(couplings.constraint / couplings.data)
        denominator += np.float32(couplings.prior / couplings.data) * self._prior.operator.spectrum()
        self._couplings, self._inverse = couplings, np.reciprocal(denominator, out=denominator)

    def _update(self, channel: int) -> None:
        couplings, relaxation = self._couplings, np.float32(RELAXATION)

        def gather(rows: slice) -> None:
            where = channel, rows
            data_t, constraint_t = self._data_t[where], self._constraint_t[where]
            z, q = np.empty((2, *data_t.shape), np.float32)
            self._term.prox(where, data_t, 1 / couplings.data, z)
            self._constraint.prox(where, constraint_t, 1 / couplings.constraint, q)
            _reflect(constraint_t.ravel(), q.ravel(), relaxation)
            _reflect(data_t.ravel(), z.ravel(), relaxation)
            self._prior.add_target(channel, rows.start, couplings.prior / couplings.constraint, q)
            _interleave(z.ravel(), q.ravel(), self._blur.inputs[channel][rows].ravel())

        def advance(rows: slice) -> None:
            arrays = (each[channel, rows].ravel() for each in (self.x, self._data_t, self._constraint_t))
            _advance(solved[rows].ravel(), relaxation, *arrays)

        in_parallel(gather, self._strips)
        solved = self._blur.solve(channel, couplings.constraint / couplings.data, self._inverse)
        in_parallel(advance, self._strips)


@compiled
def _reflect(t: Float32, s: Float32, relaxation: np.float32) -> None:
    """s becomes the target 2 s - t, and t takes the part of its step that does not need x."""
    for j in range(len(t)):
        t[j], s[j] = t[j] - relaxation * s[j], s[j] + s[j] - t[j]


@compiled
def _interleave(first: Float32, second: Float32, out: Float32) -> None:
    for j in range(len(first)):
        out[2 * j], out[2 * j + 1] = first[j], second[j]


@compiled
def _advance(
    solved: Float32, relaxation: np.float32, x: Float32, data_t: Float32, constraint_t: Float32
) -> None:
    for j in range(len(x)):
        x[j] = solved[2 * j + 1]
        data_t[j] += relaxation * solved[2 * j]
        constraint_t[j] += relaxation * solved[2 * j + 1]
