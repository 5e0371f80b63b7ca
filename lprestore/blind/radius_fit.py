"""How well each radius of defocus explains each cell of a grid over the picture.

Each cell's power, averaged round rings, is fitted by A f^-slope |K|^2 + N for a ladder of radii.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lprestore.blind.shake.scene import reduced
from lprestore.blind.spectrum import USUAL_SLOPE, noise_rolloff
from lprestore.core.arrays import Array, Float32, Float64
from lprestore.estimation.periodogram import frequencies, periodograms, tapered_response
from lprestore.estimation.windows import window_starts
from lprestore.psf.shapes import disk, gaussian

_WINDOWS = 64, 128
_LEAST_RADIUS, _RADIUS_STEP = 1.0, 1.09
_FIRST_RING, _HIGHEST_FREQUENCY = 2, 0.4
# How firmly the amplitude, the slope and the noise are held.
_STIFFNESS = np.array([1e-6, 0.1, 0.003])
_STEPS = 6
_NOISE_FROM, _STEEPEST_FALL, _BLANK = 0.12, 6, -18


@dataclass(frozen=True)
class RadiusMisfits:
    radii: Float64
    """In pixels. The first stands for no blur."""
    misfits: Float64
    """(radii, rows of the grid, its columns)."""
    softness: Float64
    """Each cell's misfit under a Gaussian."""
    detail: Float64
    """Each cell's amplitude at the low frequencies, which any blur spares, over the noise's."""


def radius_misfits(brightness: Float32, scale: float, softness: float) -> RadiusMisfits:
    picture = reduced(brightness, scale)
    side = min(int(np.clip(max(picture.shape) // 160 * 16, *_WINDOWS)), min(picture.shape) // 2 * 2)
    tops, lefts = (window_starts(length, side, max(round(2 * length / side), 1)) for length in picture.shape)
    rings = np.arange(_FIRST_RING, _HIGHEST_FREQUENCY * side)
    members = np.rint(np.hypot(*frequencies(side)) * side).reshape(-1, 1) == rings
    averaging = (members / members.sum(axis=0)).astype(np.float32)
    windows = sliding_window_view(picture, (side, side))
    power = np.stack([periodograms(windows[top, lefts]).reshape(len(lefts), -1) @ averaging for top in tops])
    count = int(np.log(side / 6 / _LEAST_RADIUS) / np.log(_RADIUS_STEP))
    radii = np.array([0.5, *(_LEAST_RADIUS * _RADIUS_STEP ** np.arange(count))])
    kernels = [*map(disk, radii), gaussian(min(softness * scale, side / 10))]
    responses = [tapered_response(kernel, side).ravel() @ averaging + 1e-9 for kernel in kernels]
    observed = np.log(power + 1e-12)
    noise = _noise_spectrum(observed, rings / side)
    misfits = np.stack([_misfit(observed, np.log(each), noise, rings / side) for each in responses])
    return RadiusMisfits(
        radii / scale, misfits[:-1], misfits[-1], np.sqrt(power[..., :3].mean(axis=-1) / np.exp(noise[0]))
    )


def _noise_spectrum(observed: Array, frequency: Array) -> Array:
    """Its logarithm, from the calmest cells that are not quite blank."""
    high, rolloff = frequency > _NOISE_FROM, noise_rolloff(frequency)
    cells = observed.reshape(-1, len(frequency))[:, high]
    levels = cells.mean(axis=1)
    calm = np.argsort(np.where(levels > _BLANK, levels, np.inf))[: max(len(cells) // 4, 1)]
    fall = np.clip(np.polyfit(rolloff[high], cells[calm].mean(axis=0), 1)[0], 0, _STEEPEST_FALL)
    return np.asarray(fall * (rolloff - rolloff[high].mean()) + levels[calm].mean())


def _misfit(observed: Array, response: Array, noise: Array, frequency: Array) -> Float64:
    """The least squared error of the logarithms, (..., rings), after Gauss-Newton steps."""
    falling, weights = -np.log(frequency / frequency[2]), 1 / frequency / (1 / frequency).sum()
    level = (observed - response - USUAL_SLOPE * falling)[..., :3].mean(axis=-1)
    usual = np.stack([level, np.full_like(level, USUAL_SLOPE), np.zeros_like(level)], axis=-1)
    values = usual.copy()
    for _ in range(_STEPS):
        signal = values[..., :1] + values[..., 1:2] * falling + response
        model = np.logaddexp(signal, values[..., 2:] + noise)
        share, errors = np.exp(signal - model), observed - model
        misfit = errors**2 @ weights + (values - usual) ** 2 @ _STIFFNESS
        slopes = np.stack([share, share * falling, 1 - share], axis=-2)
        curvature = (slopes * weights) @ slopes.swapaxes(-1, -2) + np.diag(_STIFFNESS + 1e-3)
        pull = (slopes * weights) @ errors[..., None] - (_STIFFNESS * (values - usual))[..., None]
        values += np.linalg.solve(curvature, pull)[..., 0].clip(-2, 2)
    return np.asarray(misfit)
