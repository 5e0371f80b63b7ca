"""The gradient and Hessian priors by their prox. A group is all of a pixel's derivatives in all channels."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.operators.cosines import difference_powers
from lprestore.priors.base import Prior

_TINY = 1e-12
_MIXED = np.float32(np.sqrt(2))


class DerivativePrior(Prior):
    """A prox is one step of an inner ADMM. Nothing is taken across the border, so cosines diagonalise G'G."""

    THRESHOLD_LEVELS: ClassVar[float]
    _targets: Float32 | None = None
    """The shrunk derivatives less their dual variables."""

    @abstractmethod
    def forward(self, x: Float32) -> Float32:
        """G x, as (components, channels, rows, columns)."""

    @abstractmethod
    def adjoint(self, components: Float32) -> Float32: ...

    def prox(self, noisy: Float32, last: Float32, level: Array | float) -> Float32:
        from scipy import fft

        derivatives = self.forward(last)
        duals = np.zeros_like(derivatives) if self._targets is None else derivatives - self._targets
        moved = derivatives + duals
        size = np.sqrt(np.square(moved).sum(axis=(0, 1)))[None] + _TINY
        shrunk, self.value = self._shrunk(size, self.THRESHOLD_LEVELS * level)
        self._targets = moved * (shrunk / size) - duals
        powers = difference_powers(*noisy.shape[1:]).astype(np.float32) ** (self.DERIVATIVE_ORDER or 0)
        spectrum = fft.dctn(noisy + self.adjoint(self._targets), axes=(1, 2)) / (1 + powers)
        return np.asarray(fft.idctn(spectrum, axes=(1, 2)))


def _difference(x: Float32, axis: int) -> Float32:
    """The forward difference, which is 0 at the far edge."""
    return np.diff(x, axis=axis, append=np.take(x, [-1], axis))


def _adjoint(d: Float32, axis: int) -> Float32:
    zero = np.float32(0)
    return -np.diff(np.delete(d, -1, axis), axis=axis, prepend=zero, append=zero)


class Gradient(DerivativePrior):
    """The lp norm of the gradient's length, which at p = 1 is total variation."""

    P = 1.0
    ITERATIONS = 30
    DERIVATIVE_ORDER = 1
    THRESHOLD_LEVELS = 2.0

    def forward(self, x: Float32) -> Float32:
        return np.stack([_difference(x, axis) for axis in (1, 2)])

    def adjoint(self, components: Float32) -> Float32:
        return _adjoint(components[0], 1) + _adjoint(components[1], 2)


class Hessian(DerivativePrior):
    """The lp norm of the Hessian's Frobenius norm (Lefkimmiatis et al. 2012). It leaves slopes smooth."""

    P = 1.0
    ITERATIONS = 30
    DERIVATIVE_ORDER = 2
    THRESHOLD_LEVELS = 1.0

    def forward(self, x: Float32) -> Float32:
        down, across = _difference(x, 1), _difference(x, 2)
        return np.stack([_adjoint(down, 1), _adjoint(across, 2), _MIXED * _difference(down, 2)])

    def adjoint(self, components: Float32) -> Float32:
        down, across, mixed = components
        vertical = _adjoint(_difference(down, 1) + _MIXED * _adjoint(mixed, 2), 1)
        return vertical + _adjoint(_difference(across, 2), 2)
