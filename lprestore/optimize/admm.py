"""Constrained ADMM (Figueiredo and Bioucas-Dias 2010), for any data term, in any number of dimensions."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled
from lprestore.datafits.base import DataTerm
from lprestore.operators.convolution.periodic import Convolution
from lprestore.operators.convolution.tikhonov import Tikhonov
from lprestore.priors.constraints import Positivity
from lprestore.priors.derivative_split import DerivativeSplit

RELAXATION = 1.8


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

    The last term, `share` A x, is added at the next step, while the strip is in the cache. Arrays are
    (channels, lines, width).
    """

    def __init__(
        self,
        blur: Convolution,
        term: DataTerm,
        constraint: Positivity,
        prior: DerivativeSplit,
        couplings: Couplings,
        start: Float32,
        blurred_start: Float32,
    ) -> None:
        self._blur, self._term, self._constraint, self._prior = blur, term, constraint, prior
        self.x, self._blurred = start, blurred_start
        self._data_t, self._constraint_t = np.zeros_like(start), np.zeros_like(start)
        self._share = 1.0
        self._couple(couplings)

    def change(self, constraint: Positivity, couplings: Couplings) -> None:
        """Go on with another constraint. Only its own coupling may differ."""
        at_rest = np.float32(1 - self._share) * self.x
        self._constraint_t -= at_rest
        self._constraint_t *= np.float32(self._couplings.constraint / couplings.constraint)
        self._constraint_t += at_rest
        self._constraint = constraint
        self._couple(couplings)

    def step(self) -> None:
        self._prior.update(self.x, self._share, RELAXATION)
        # The prior's targets are complete, so a channel's x may change once its own are gathered.
        for channel in range(len(self.x)):
            self._update(channel)
        self._share = RELAXATION

    def _couple(self, couplings: Couplings) -> None:
        weights = couplings.constraint / couplings.data, couplings.prior / couplings.data
        self._couplings, self._x_update = couplings, Tikhonov(self._blur, self._prior.operator, *weights)

    def _update(self, channel: int) -> None:
        couplings, x, blurred = self._couplings, self.x[channel], self._blurred[channel]

        def split(
            term: DataTerm | Positivity,
            coupling: float,
            image: Float32,
            state: Float32,
            top: int,
            out: Float32,
        ) -> None:
            where = channel, slice(top, top + len(out))
            t = state[where]
            _advance(t.ravel(), np.float32(self._share), image[where[1]].ravel())
            term.prox(where, t, 1 / coupling, out)
            _reflect(t.ravel(), out.ravel(), np.float32(RELAXATION))

        def own_targets(top: int, out: Float32) -> None:
            split(self._constraint, couplings.constraint, x, self._constraint_t, top, out)
            self._prior.add_target(channel, top, couplings.prior / couplings.constraint, out)

        self._x_update.solve(
            partial(split, self._term, couplings.data, blurred, self._data_t), own_targets, x, blurred
        )


@compiled
def _advance(t: Float32, share: np.float32, image: Float32) -> None:
    for j in range(len(t)):
        t[j] += share * image[j]


@compiled
def _reflect(t: Float32, s: Float32, relaxation: np.float32) -> None:
    """s becomes the target 2 s - t, and t takes the part of its step that does not need x."""
    for j in range(len(t)):
        t[j], s[j] = t[j] - relaxation * s[j], s[j] + s[j] - t[j]
