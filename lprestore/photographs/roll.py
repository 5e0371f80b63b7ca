"""Estimating a shake in which the camera also rolled about its lens, so that the blur varies over the frame.

The unknown is the time that the camera spent in each pose (roll, shift down, shift across), as in Whyte,
Sivic, Zisserman and Ponce 2012. Within a patch a roll is a shift, so the patch's kernel is a sheared sum of
the poses over the roll (Hirsch, Schuler, Harmeling and Schoelkopf 2011). Coarse to fine, the patches' latent
pictures alternate with a non-negative least-squares fit of the poses, whose normal equations are a
convolution in all three axes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.photographs.patches import Patches, reduced

_COARSEST, _ZOOM = 128, math.sqrt(2)
_PATCH_SHARE, _LARGEST_PATCH, _MOST_PATCHES = 0.2, 144, 7
_LAMS = np.geomspace(3e-3, 3e-4, 6)
_STEPS = 20
_AL=.7
_MOMENTUM=.5
_OVER=2
_RW=1
_RWE=2
_EVEN=0
_FLAT=1
_LEAST_PATCH = 48
_RIDGE = 0.005
_FAINT, _FAINT_ISLAND = 0.02, 0.02
_MARGIN = 2
_MOST_POSES = 100_000


@dataclass(frozen=True)
class CameraPath:
    poses: Float32
    """(rolls, rows, columns), each of odd length with no movement at the centre. They sum to 1."""
    scale: float
    """Steps of shift to a pixel of the picture."""
    shape: tuple[int, ...]
    """The picture's rows and columns."""

    @property
    def roll_step(self) -> float:
        """In radians. It moves the frame's outer parts by about one step of shift."""
        return 2.5 / (self.scale * math.hypot(*self.shape))

    def spreads(self) -> tuple[float, float]:
        """The deviations of the roll and of the shift, both in steps."""
        places = np.argwhere(self.poses)
        variances = np.cov(places.T, aweights=self.poses[self.poses > 0], bias=True).diagonal()
        return math.sqrt(variances[0]), math.sqrt(variances[1:].sum())

    def kernels(self, rows: Array, columns: Array, scale: float = 1.0) -> Float32:
        """(rows, columns, side, side): the kernels at a grid of places in the picture, were it at `scale`."""
        zoom = max(scale / self.scale, 1)
        poses = _resampled(self.poses, zoom, [math.ceil(zoom * length) | 1 for length in self.poses.shape])
        poses[poses < _FAINT * poses.max()] = 0
        roll, down, across = (np.argwhere(poses) - np.array(poses.shape) // 2).T * scale / (self.scale * zoom)
        y, x = (
            (each - (n - 1) / 2) * self.scale * self.roll_step
            for each, n in zip((rows, columns), self.shape, strict=True)
        )
        down, across = down + np.outer(x, roll), across - np.outer(y, roll)
        reach = math.floor(max(np.abs(down).max(), np.abs(across).max())) + 1
        offsets = np.arange(-reach, reach + 1, dtype=np.float32)[:, None]
        # Each pose is shared between the four pixels round it.
        down, across = (np.maximum(1 - np.abs(e[:, None].astype("f4") - offsets), 0) for e in (down, across))
        weighted = down * (poses[poses > 0] / poses.sum())
        return np.asarray(weighted[None] @ across.swapaxes(1, 2)[:, None])


def first_path(shape: tuple[int, ...], shake: Array, coarsest: int) -> CameraPath:
    """A uniform kernel with a little roll either way, at a scale where the picture has about `coarsest` pixels."""
    scale = _ZOOM ** -max(round(math.log(max(shape) / coarsest, _ZOOM)), 0)
    smooth = ndimage.gaussian_filter(np.pad(shake, round(2 / scale)), 0.45 / scale, mode="constant")
    poses = np.multiply.outer([1, 3, 1], smooth).astype(np.float32)
    reach = math.ceil(scale * len(shake) / 2) + _MARGIN
    return CameraPath(_pruned(_resampled(poses, [1, scale, scale], [9, *[2 * reach + 1] * 2])), scale, shape)


def refined_paths(brightness: Float32, path: CameraPath) -> Iterator[CameraPath]:
    """Ever finer estimates, from a picture of the typical contrast. Stop when one is fine enough."""
    while True:
        picture = reduced(brightness, path.scale)
        side = min(max(round(_PATCH_SHARE * max(picture.shape)), _LEAST_PATCH), _LARGEST_PATCH)
        side = min(fft.next_fast_len(max(side, 3 * max(path.poses.shape[1:]) // 2), True), *picture.shape)
        if max(path.poses.shape) > side or path.poses.size > _MOST_POSES:
            return
        path = _improved(path, Patches(picture, side, _MOST_PATCHES), picture.shape)
        yield path
        if path.scale > 0.99:
            return
        path = replace(path, poses=_enlarged(path.poses), scale=min(path.scale * _ZOOM, 1))


def _improved(path: CameraPath, patches: Patches, shape: tuple[int, ...]) -> CameraPath:
    shear, poses, fitted = _Shear(patches, shape, path), path.poses, path.poses
    for lam in _LAMS.tolist():
        response = shear.forward(patches.response(poses))
        narrowness = float(np.mean(np.abs(response) ** 2)) / 0.05
        latent = patches.latent(response, lam * narrowness**_AL)
        fitted, last = _pruned(_fitted(patches, latent, response, shear, poses)), fitted
        poses = _pruned(fitted + _MOMENTUM * (fitted - last))
    return replace(path, poses=fitted)


class _Shear:
    """Between the spectra of the poses, one for each roll, and those of the patches' kernels."""

    def __init__(self, patches: Patches, shape: tuple[int, ...], path: CameraPath) -> None:
        rolls = np.arange(1 - len(path.poses), len(path.poses)) * path.roll_step
        y, x = (centres - (length - 1) / 2 for centres, length in zip(patches.centres, shape, strict=True))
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


def _fitted(patches: Patches, latent: Complex64, response: Complex64, shear: _Shear, poses: Float32) -> Float32:
    """The poses that best take the latent patches' gradients to the blurred ones', by FISTA."""

    def near_origin(spectra: Complex64, shape: list[int]) -> Float32:
        lags = fft.irfft2(shear.adjoint(spectra.astype(np.complex64), shape[0]), (patches.side,) * 2)
        rows, columns = ((np.arange(length) - length // 2) % patches.side for length in shape[1:])
        return np.asarray(lags[:, rows[:, None], columns])

    weighted = latent.conj() * patches.roughness
    powers = (weighted * latent).real.sum(axis=(2, 3), keepdims=True)
    weighted *= (powers / (powers.mean() + 1e-20) + 0.1) ** -_EVEN
    residual = near_origin(weighted * (patches.spectra - response * latent), list(poses.shape))
    target = near_origin(weighted * latent * response, list(poses.shape)) + _OVER * residual
    lags = near_origin(weighted * latent, [2 * length - 1 for length in poses.shape])
    centre = tuple(length - 1 for length in poses.shape)
    chance = 1.48 * np.median(np.abs(residual)) + 1e-20
    target -= _RW * chance / (1 + ndimage.gaussian_filter(poses, .7, mode="constant") * lags[centre] / (_RWE * chance))
    lags[centre] *= 1 + _RIDGE
    shape = [fft.next_fast_len(length, True) for length in lags.shape]
    padded = np.pad(lags, [(0, whole - part) for whole, part in zip(shape, lags.shape, strict=True)])
    spectrum = fft.rfftn(np.roll(padded, np.negative(centre), (0, 1, 2))).real
    step, inside = 1 / (np.abs(spectrum).max() + 1e-12), tuple(map(slice, poses.shape))
    fitted = extrapolated = poses
    for count in range(_STEPS):
        slope = fft.irfftn(spectrum * fft.rfftn(extrapolated, shape), shape)[inside] - target
        fitted, last = np.maximum(extrapolated - step * slope, 0), fitted
        extrapolated = fitted + count / (count + 3) * (fitted - last)
    return fitted if fitted.any() else poses


def _pruned(poses: Float32) -> Float32:
    poses = np.where(poses > _FAINT * poses.max(), poses, 0)
    islands, _ = ndimage.label(poses, np.ones((3, 3, 3)))
    weights = np.bincount(islands.ravel(), poses.ravel())
    poses = np.where(weights[islands] >= min(_FAINT_ISLAND * poses.sum(), weights.max()), poses, 0)
    return np.asarray(poses / poses.sum())


def _enlarged(poses: Float32) -> Float32:
    reaches = np.abs(np.argwhere(poses) - ndimage.center_of_mass(poses)).max(axis=0)
    return _resampled(poses, _ZOOM, [2 * (math.ceil(_ZOOM * reach) + _MARGIN) + 1 for reach in reaches])


def _resampled(poses: Float32, zoom: float | list[float], shape: list[int]) -> Float32:
    """About their centre of mass, so that the restored picture stays where the blurred one is."""
    if zoom == 1:
        return poses.copy()
    offset = np.array(ndimage.center_of_mass(poses)) - np.array(shape) // 2 / np.array(zoom)
    larger = ndimage.affine_transform(poses, np.ones(3) / zoom, offset, shape, order=1, mode="grid-constant")
    return np.asarray(larger / larger.sum())
