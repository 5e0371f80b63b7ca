"""Bringing k-space to one convention: the zero frequency and the picture's origin both in the centre."""

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import warn
from lprestore.operators.sampling.fourier_masks import middle

_PLANE = -2, -1
_DEPTH = -4


def centred(kspace: Array, is_volume: bool, may_move_picture: bool) -> tuple[Array, Mask]:
    """(*slices, coils, rows, columns), and where each slice is measured. A volume is taken to its slices."""
    sizes = np.abs(kspace).reshape(-1, *kspace.shape[-2:]).mean(axis=0)
    near = sizes.shape[0] // 4, sizes.shape[1] // 4
    # So a plain `fft2` leaves it, whose picture has its origin in the corner too.
    if from_corner := middle(np.fft.fftshift(sizes), near).sum() > 2 * middle(sizes, near).sum():
        kspace = _with_origin_moved(np.fft.fftshift(kspace, _PLANE), 1)
    measured = (kspace != 0).any(axis=-3)
    if measured.all() and _has_spokes(sizes):
        warn(
            "every line of this k-space has its peak, as radial spokes do; only Cartesian data is understood"
        )
    if is_volume:
        measured = np.broadcast_to(measured.any(axis=-3, keepdims=True), measured.shape)
        kspace = np.fft.ifft(
            kspace if from_corner else np.fft.ifftshift(kspace, _DEPTH), None, _DEPTH, "ortho"
        )
        kspace = kspace if from_corner else np.fft.fftshift(kspace, _DEPTH)
    slices = kspace.reshape(-1, *kspace.shape[-3:])
    if may_move_picture and _is_quartered(zero_filled(slices[len(slices) // 2])):
        warn("the picture came out in four quarters, as a missing fftshift leaves it, and is put together")
        kspace = _with_origin_moved(kspace, -1 if from_corner else 1)
    return kspace, measured


def zero_filled(kspace: Array) -> Array:
    """The root sum of squares of the coils' pictures, from (coils, rows, columns)."""
    views = np.fft.ifft2(np.fft.ifftshift(kspace, _PLANE), norm="ortho")
    return np.fft.fftshift(np.sqrt(np.square(np.abs(views), dtype=np.float64).sum(axis=0)))


def _with_origin_moved(kspace: Array, direction: int) -> Array:
    """From the picture's corner to its centre, or with a `direction` of -1 back."""
    turns = np.add.outer(*((np.arange(side) - side // 2) * (side // 2) / side for side in kspace.shape[-2:]))
    return np.asarray(kspace * np.exp(2j * np.pi * direction * turns).astype(np.complex64))


def _is_quartered(picture: Array) -> bool:
    """Do both of its middle lines look like a border: dark where the border is bright, or a seam?"""
    dark, seam = [], []
    for lines in (picture, picture.T):
        half = len(lines) // 2
        jumps = np.abs(lines - np.roll(lines, 1, axis=0)).mean(axis=1)
        dark.append(lines[half].mean() < 0.3 * lines[0].mean())
        seam.append(jumps[[half, -half]].max() > 2 * max(jumps[0], np.quantile(jumps, 0.9)))
    return all(dark) or all(seam)


def _has_spokes(sizes: Array) -> bool:
    spreads = [np.median(peaks) / peaks.max() for peaks in (sizes.max(axis=0), sizes.max(axis=1))]
    return bool(max(spreads) > 0.7 and min(spreads) < 0.1)
