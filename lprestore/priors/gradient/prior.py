"""The lp norm of the gradient's length, over all channels at once. A prox is one step of an inner ADMM."""

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.operators.cosines import difference_powers
from lprestore.priors.base import Prior

_THRESHOLD_LEVELS = 2.0
_TINY = 1e-12


class Gradient(Prior):
    P = 1.0
    ITERATIONS = 30
    DERIVATIVE_ORDER = 1
    _targets: Float32 | None = None
    """The shrunk gradients less their dual variables."""

    def prox(self, noisy: Float32, last: Float32, level: Array | float) -> Float32:
        from scipy import fft

        self.value = 0.0
        gradients = np.stack([np.diff(last, axis=axis, append=np.take(last, [-1], axis)) for axis in (1, 2)])
        duals = np.zeros_like(gradients) if self._targets is None else gradients - self._targets
        moved = gradients + duals
        size = np.sqrt(np.square(moved).sum(axis=(0, 1)))[None] + _TINY
        self._targets = down, across = moved * (self._shrunk(size, _THRESHOLD_LEVELS * level) / size) - duals
        zero = np.float32(0)
        divergence = np.diff(down, axis=1, prepend=zero) + np.diff(across, axis=2, prepend=zero)
        powers = difference_powers(*noisy.shape[1:]).astype(np.float32)
        spectrum = fft.dctn(noisy - divergence, axes=(1, 2)) / (1 + powers)
        return np.asarray(fft.idctn(spectrum, axes=(1, 2)))
