"""How far into the PSF's spectrum the data reaches, from which lambda and ADMM's pace follow.

A linear restoration, argmin |K x - y|^2 + t |G x|^2, passes the share W = |K|^2 / (|K|^2 + t |G|^2) of each
frequency. The t with the least predicted error (Mallows 1973) says where the signal sinks into the noise.
"""

import math

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.deconvolution.constrained.model import NO_BANDWIDTH, Bandwidth
from lprestore.operators.derivatives import Derivatives
from lprestore.operators.differences import difference_power

_LEAST_SIDE, _MOST_SIDES = 128, {1: 4096, 2: 512, 3: 128}
_WEIGHTS = np.geomspace(1e-8, 1e3, 111)
_BINS_AN_E_FOLD, _BINS = 3, 180
# Noise counts a fifth more than it should, so that its chance peaks do not pass for signal.
_NOISE_COST = 2.4
# No PSF is known well enough to amplify a frequency more than about a hundred times.
_LEAST_CUTOFF = 6e-5
_SPECTRUM_SLOPE = 1.25


def window_shape(size: tuple[int, ...], kernel_shape: tuple[int, ...]) -> tuple[int, ...]:
    most = _MOST_SIDES.get(len(size), _LEAST_SIDE)
    wanted = (min(max(_LEAST_SIDE, 4 * side), most) for side in kernel_shape)
    return tuple(length if length < 1.5 * side else side for length, side in zip(size, wanted, strict=True))


def measured_bandwidth(
    windows: Float32, kernel: Float64, derivatives: Derivatives, variance: tuple[float, float], periodic: bool
) -> Bandwidth:
    """The bandwidth for the windows' own spectrum. `variance` is the noise's at level 0, and its slope."""
    shape, axes = windows.shape[1:], tuple(range(1, windows.ndim))
    taper = math.prod(np.ix_(*(np.ones(side, np.float32) if periodic else _tukey(side) for side in shape)))
    shares = np.square(taper) / np.square(taper).sum(dtype=float).astype(np.float32)
    levels = (windows * shares).sum(axis=axes, keepdims=True)
    spectra = (np.fft.rfftn((window - level) * taper) for window, level in zip(windows, levels, strict=True))
    powers = np.mean([np.square(np.abs(each)) for each in spectra], axis=0) / np.square(taper).sum()
    noise = max(variance[0] + variance[1] * float(levels.mean()), 1e-20)
    powers = powers.ravel()[1:].astype(float) / noise
    blur, roughness = _responses(kernel, derivatives)
    return _bandwidth(blur, roughness, powers)


def usual_bandwidth(kernel: Float64, derivatives: Derivatives, noise_ratio: float) -> Bandwidth:
    """The bandwidth for a photograph's usual spectrum. In a measured one, clipping would pass for detail."""
    blur, roughness = _responses(kernel, derivatives)
    laplacian = sum(map(difference_power, _frequencies(derivatives.shape)), np.zeros(1)).ravel()[1:]
    return _bandwidth(blur, roughness, 1 + blur / (noise_ratio * laplacian**_SPECTRUM_SLOPE))


def _bandwidth(blur: Array, roughness: Array, powers: Array) -> Bandwidth:
    """Minimise the predicted error, given |K|^2, |G|^2 and the data's power over the noise's."""
    if not blur.size:
        return NO_BANDWIDTH
    ratios = blur / roughness
    bins = np.clip(np.rint(_BINS_AN_E_FOLD * np.log(ratios)) + _BINS // 2, 0, _BINS).astype(int)
    counts, sums = np.bincount(bins), np.bincount(bins, powers)
    centres = np.exp((np.arange(len(counts)) - _BINS // 2) / _BINS_AN_E_FOLD)
    passed = centres / (centres + _WEIGHTS[:, None])
    risks = np.square(1 - passed) @ sums + _NOISE_COST * passed @ counts
    edges = passed * (1 - passed)
    cutoffs = edges @ np.bincount(bins, np.log(blur)) / (edges @ counts)
    risks[:-1][cutoffs[:-1] < math.log(_LEAST_CUTOFF)] = np.inf
    weight = float(_WEIGHTS[risks.argmin()])
    edge = ratios * weight / np.square(ratios + weight)
    dual_noise = math.sqrt(weight * np.mean(edge))
    return Bandwidth(weight, dual_noise, math.exp(np.log(blur) @ edge / edge.sum()))


def _responses(kernel: Float64, derivatives: Derivatives) -> tuple[Array, Array]:
    shape = derivatives.shape
    placed = np.zeros(shape, np.float32)
    np.add.at(placed, np.ix_(*(np.arange(k) % n for k, n in zip(kernel.shape, shape, strict=True))), kernel)
    blur = np.square(np.abs(np.fft.rfftn(placed))).astype(float) + 1e-20
    return blur.ravel()[1:], derivatives.power(_frequencies(shape)).ravel()[1:]


def _frequencies(shape: tuple[int, ...]) -> tuple[Array, ...]:
    return np.ix_(*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1]))


def _tukey(side: int) -> Float32:
    """Tukey's taper, flat in its middle half."""
    from_edge = np.minimum(np.arange(side) + 1, side - np.arange(side)) / (side + 1)
    return np.square(np.sin(2 * np.pi * np.minimum(from_edge, 0.25))).astype(np.float32)
