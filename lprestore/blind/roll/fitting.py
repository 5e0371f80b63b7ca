"""At one scale: the patches' latent pictures for the poses, then the poses for those, in turns.

The poses are a non-negative least-squares fit to all patches at once, as in Hirsch, Schuler, Harmeling and
Schoelkopf 2011, "Fast removal of non-uniform camera shake". Its normal equations are a convolution in roll
and both shifts, so a step of FISTA is two Fourier transforms.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from lprestore.blind.roll.patches import Patches
from lprestore.blind.roll.path import CameraPath, pruned
from lprestore.core.arrays import Complex64, Float32, Float64
from lprestore.core.stopping import stop_if_asked

# The alternation creeps, so each fit overshoots and keeps some of the last one's movement.
_RELAXATION, _MOMENTUM = 2.0, 0.5
_STEPS = 20
_MEDIAN_TO_DEVIATION = 1.48


class PoseSchedule(NamedTuple):
    thresholds: Float64
    """Of the latent pictures' gradients."""
    lams: Float64
    """One for each round."""
    ridge: float


def improved(path: CameraPath, patches: Patches, schedule: PoseSchedule) -> CameraPath:
    """`patches` are at the path's scale."""
    shear, poses, fitted = _Shear(patches, path), path.poses, path.poses
    for lam in schedule.lams.tolist():
        stop_if_asked()
        response = shear.forward(patches.response(poses))
        latent = patches.latent(response, lam, schedule.thresholds)
        lags, target = _normal_equations(patches, latent, response, shear, poses)
        lags[tuple(length - 1 for length in poses.shape)] *= 1 + schedule.ridge
        fitted, last = pruned(_non_negative_solution(lags, target, poses)), fitted
        poses = pruned(fitted + _MOMENTUM * (fitted - last))
    return replace(path, poses=fitted)


class _Shear:
    """Between the spectra of the poses, one for each roll, and those of the patches' kernels."""

    def __init__(self, patches: Patches, path: CameraPath) -> None:
        rolls = np.arange(1 - len(path.poses), len(path.poses)) * path.roll_step
        y, x = (
            centres - (length - 1) / 2
            for centres, length in zip(patches.centres, patches.picture_shape, strict=True)
        )
        down, across = np.fft.fftfreq(patches.side), np.fft.rfftfreq(patches.side)
        self._down = np.exp(-2j * np.pi * np.einsum("j,c,u", rolls, x, down)).astype(np.complex64)
        self._across = np.exp(2j * np.pi * np.einsum("j,r,v->jrv", rolls, y, across)).astype(np.complex64)

    def forward(self, spectra: Complex64) -> Complex64:
        down, across = self._phases(len(spectra))
        rows = [down @ (spectra * row[:, None]).swapaxes(0, 1) for row in across]
        return np.stack(rows).swapaxes(1, 2)

    def adjoint(self, spectra: Complex64, rolls: int) -> Complex64:
        down, across = (each.conj() for each in self._phases(rolls))
        total = sum(
            (down.swapaxes(1, 2) @ row.swapaxes(0, 1)) * phases
            for row, phases in zip(spectra, across, strict=True)
        )
        return np.asarray(total).swapaxes(0, 1)

    def _phases(self, rolls: int) -> tuple[Complex64, Complex64]:
        """(frequencies down, columns, rolls) and (rows, rolls, frequencies across)."""
        middle = len(self._across) // 2
        wanted = slice(middle - rolls // 2, middle + rolls // 2 + 1)
        return self._down[:, wanted].transpose(2, 0, 1).copy(), self._across[wanted].swapaxes(0, 1).copy()


def _normal_equations(
    patches: Patches, latent: Complex64, response: Complex64, shear: _Shear, poses: Float32
) -> tuple[Float32, Float32]:
    """Of lags * poses = target, which takes the latent patches' gradients to the blurred ones'."""

    def near_origin(spectra: Complex64, shape: tuple[int, ...]) -> Float32:
        lags = fft.irfft2(shear.adjoint(spectra, shape[0]), (patches.side,) * 2)
        rows, columns = ((np.arange(length) - length // 2) % patches.side for length in shape[1:])
        return np.asarray(lags[:, rows[:, None], columns])

    weighted = latent.conj() * patches.roughness
    lags = near_origin(weighted * latent, tuple(2 * length - 1 for length in poses.shape))
    residual = near_origin(weighted * (patches.spectra - response * latent), poses.shape)
    target = near_origin(weighted * latent * response, poses.shape) + _RELAXATION * residual
    centre = tuple(length - 1 for length in poses.shape)
    # A reweighted l1 term: off the path, a pose must correlate by more than chance.
    chance = _MEDIAN_TO_DEVIATION * np.median(np.abs(residual)) + 1e-20
    target -= chance / (
        1 + ndimage.gaussian_filter(poses, 0.7, mode="constant") * lags[centre] / (2 * chance)
    )
    return lags, target


def _non_negative_solution(lags: Float32, target: Float32, start: Float32) -> Float32:
    shape = [fft.next_fast_len(length, True) for length in lags.shape]
    padded = np.pad(lags, [(0, whole - part) for whole, part in zip(shape, lags.shape, strict=True)])
    spectrum = fft.rfftn(np.roll(padded, 1 - np.array(start.shape), (0, 1, 2))).real
    step, inside = 1 / (np.abs(spectrum).max() + 1e-12), tuple(map(slice, start.shape))
    fitted = extrapolated = start
    for count in range(_STEPS):
        slope = fft.irfftn(spectrum * fft.rfftn(extrapolated, shape), shape)[inside] - target
        fitted, last = np.maximum(extrapolated - step * slope, 0), fitted
        extrapolated = fitted + count / (count + 3) * (fitted - last)
    return fitted if fitted.any() else start
