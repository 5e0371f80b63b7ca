"""Other tools' deconvolution, each with a padded border and a grid of settings to be tuned over."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import diplib
import numpy as np
import pylops
import pyproximal
from scipy import fft
from skimage import restoration


@dataclass(frozen=True)
class Rival:
    solve: Callable[..., np.ndarray]
    settings: list[tuple]

    def __call__(self, blurred: np.ndarray, kernel: np.ndarray, setting: tuple) -> np.ndarray:
        """In float32, on a frame of a fast size whose gap is a ramp between the opposite edges."""
        padded = blurred
        for axis, side in enumerate(blurred.shape):
            gap = fft.next_fast_len(side + 2 * len(kernel), real=True) - side
            ramp = np.linspace(padded.take(-1, axis), padded.take(0, axis), gap + 2, axis=axis)
            padded = np.concatenate([padded, ramp.take(range(1, gap + 1), axis)], axis)
        # Centred, since not every rival takes the frame for periodic.
        margin = len(kernel)
        restored = self.solve(np.roll(padded, margin, (0, 1)), kernel.astype(np.float32), *setting)
        return np.asarray(restored)[margin : margin + len(blurred), margin : margin + blurred.shape[1]]


def total_variation(blurred, kernel, lam, iterations):
    """Chambolle and Pock's method, with the data term's proximal step exact in the Fourier domain."""
    transfer = _transfer(kernel, blurred.shape)
    data, power = transfer.conj() * fft.rfft2(blurred), np.abs(transfer) ** 2

    class Misfit(pyproximal.ProxOperator):
        def __call__(self, x):
            return 0.0

        def prox(self, x, tau):
            spectrum = (fft.rfft2(x.reshape(blurred.shape)) + tau * data) / (1 + tau * power)
            return fft.irfft2(spectrum, blurred.shape).ravel()

    gradient = pylops.Gradient(blurred.shape, kind="forward", dtype="float32")
    tau = np.float32(0.02 / lam)
    return pyproximal.optimization.primaldual.PrimalDual(
        Misfit(), pyproximal.L21(2, lam), gradient, blurred.ravel(), tau, 1 / (8 * tau), niter=iterations
    ).reshape(blurred.shape)


def plain_gisa(blurred, kernel, lam, p=2 / 3):
    """Zuo et al. 2013, Algorithm 3, as NumPy expressions."""
    transfer = _transfer(kernel, blurred.shape)
    data, power = transfer.conj() * fft.rfft2(blurred), np.abs(transfer) ** 2
    roughness = np.abs(_transfer(np.float32([[0, -1, 0], [-1, 4, -1], [0, -1, 0]]), blurred.shape))
    x, eta = blurred, 1.0
    while eta < 256:
        knee = (2 * (1 - p) / eta) ** (1 / (2 - p))
        threshold, pull = knee + p / eta * knee ** (p - 1), 0
        for axis in range(2):
            slope = np.roll(x, -1, axis) - x
            size = np.maximum(np.abs(slope), threshold)
            shrunk = np.sign(slope) * (size > threshold) * (size - p / eta * size ** (p - 1))
            pull = pull + np.roll(shrunk, 1, axis) - shrunk
        x = fft.irfft2((data + lam * eta * fft.rfft2(pull)) / (power + lam * eta * roughness), x.shape)
        eta *= 2 * 2**0.5
    return x


def _transfer(kernel, shape):
    placed = np.pad(kernel, [(0, whole - side) for whole, side in zip(shape, kernel.shape, strict=True)])
    return fft.rfft2(np.roll(placed, [-(side // 2) for side in kernel.shape], (0, 1)))


def _grid(*axes):
    return list(product(*axes))


def _doublings(first, count):
    return [first * 2**step for step in range(count)]


RIVALS = {
    "scikit-image Wiener": Rival(restoration.wiener, _grid(_doublings(5e-4, 9))),
    "scikit-image Richardson-Lucy": Rival(restoration.richardson_lucy, _grid([10, 15, 20, 30, 45, 70])),
    "DIPlib Tikhonov-Miller": Rival(
        lambda y, k, weight: diplib.TikhonovMiller(y, k, weight, set()), _grid(_doublings(5e-4, 9))
    ),
    "DIPlib Richardson-Lucy with TV": Rival(
        lambda y, k, weight, count: diplib.RichardsonLucy(y, k, weight, count, set()),
        _grid([0, 0.001, 0.002, 0.004], [15, 30, 60, 120]),
    ),
    "PyProximal total variation": Rival(total_variation, _grid(_doublings(1.5e-4, 5), [15, 30, 60])),
    "the paper in NumPy": Rival(plain_gisa, _grid([1e-4 * 2 ** (step / 2) for step in range(9)])),
}
