"""The lp norm of the gradient's length."""

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.priors.derivative_prox import DerivativePrior, inner_difference, inner_difference_adjoint


class Gradient(DerivativePrior):
    P = 1.0
    ITERATIONS = 30
    DERIVATIVE_ORDER = 1
    THRESHOLD_LEVELS = 2.0

    def forward(self, x: Float32) -> Float32:
        return np.stack([inner_difference(x, axis) for axis in (1, 2)])

    def adjoint(self, components: Float32) -> Float32:
        return inner_difference_adjoint(components[0], 1) + inner_difference_adjoint(components[1], 2)
