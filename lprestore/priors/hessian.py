"""The lp norm of the Hessian's Frobenius norm (Lefkimmiatis, Bourquard and Unser 2012).

It lets slopes be, where the gradient prior makes stairs of them, and so suits smooth objects.
"""

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.priors.derivative_prox import DerivativePrior
from lprestore.priors.derivative_prox import inner_difference as difference
from lprestore.priors.derivative_prox import inner_difference_adjoint as adjoint

_MIXED = np.float32(np.sqrt(2))


class Hessian(DerivativePrior):
    P = 1.0
    ITERATIONS = 30
    DERIVATIVE_ORDER = 2
    THRESHOLD_LEVELS = 1.0

    def forward(self, x: Float32) -> Float32:
        down, across = difference(x, 1), difference(x, 2)
        return np.stack([adjoint(down, 1), adjoint(across, 2), _MIXED * difference(down, 2)])

    def adjoint(self, components: Float32) -> Float32:
        down, across, mixed = components
        return adjoint(difference(down, 1) + _MIXED * adjoint(mixed, 2), 1) + adjoint(
            difference(across, 2), 2
        )
