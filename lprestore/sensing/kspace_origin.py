"""Bringing k-space to one convention: the zero frequency and the picture's origin both in the centre."""

from collections.abc import Sequence

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn

# A transform there and back, in single precision, leaves less than this share of the peak where zeros were.
_ROUNDING = 2e-7
# The picture's own phase moves the echo by up to this many samples.
_USUAL_DRIFT = 3
# An echo stands this many times above the median of its axis. Spokes all come within that factor of the top.
_PEAK_HEIGHT = 2
# The mildest partial Fourier scan, of 7/8, has its echo a fourteenth of its length off the middle.
_LEAST_ASYMMETRY = 1 / 16
_USUAL_SHARES = 7 / 8, 6 / 8, 5 / 8


def without_rounding(kspace: Array, peak: float) -> Array:
    """In single precision, with exact zeros wherever nothing was measured."""
    return np.where(np.abs(kspace) > _ROUNDING * peak, kspace, 0).astype(np.complex64, copy=False)


def echo_offset(kspace: Array, axis: int) -> int | None:
    """How far past the middle of `axis` the signal peaks; None if it has no peak."""
    sizes = np.abs(kspace).sum(axis=_other_axes(kspace, axis))
    if sizes.max() < _PEAK_HEIGHT * np.median(sizes[sizes > 0]):
        return None
    return int(sizes.argmax()) - len(sizes) // 2


def check_cartesian(kspace: Array, axes: Sequence[int]) -> None:
    """On a grid, one line passes through the zero frequency. Every spoke or spiral arm does."""
    peaks = [np.abs(kspace).max(axis=_other_axes(kspace, axis)) for axis in axes]
    heights = [each.max() / np.median(each[each > 0]) for each in peaks if len(each) > 2]
    if max(heights, default=np.inf) < 2 * _PEAK_HEIGHT:
        warn("this has no peak, as k-space has at its zero frequency; is it a picture, or noise?")
    elif min(heights, default=np.inf) < _PEAK_HEIGHT and max(heights) > 5 * _PEAK_HEIGHT:
        raise InputError(
            "every line of this k-space has the same peak, as radial spokes or spiral arms have, and only "
            "Cartesian data is supported; grid it first, or if those lines are slices, say so with --axes"
        )


def from_corner(kspace: Array, axes: Sequence[int]) -> tuple[Array, bool]:
    """Undo the layout of a plain `fft`, which has both origins in the corner. Also tells if there was one."""
    offsets = {axis: abs(echo_offset(kspace, axis) or 0) for axis in axes}
    corner = [axis for axis, off in offsets.items() if off > max(kspace.shape[axis] // 2 - 3, 1)]
    for axis in corner:
        kspace = with_origin_moved(np.fft.fftshift(kspace, axis), axis, 1)
    return kspace, bool(corner)


def with_echo_centred(kspace: Array, axis: int, may_pad: bool) -> tuple[Array, int]:
    """A partial echo that was stored short is padded, and any other is rolled. Also returns the roll."""
    offset, length = echo_offset(kspace, axis) or 0, kspace.shape[axis]
    if abs(offset) <= _USUAL_DRIFT:
        return kspace, 0
    echo, lines = length // 2 + offset, np.flatnonzero(kspace.any(axis=_other_axes(kspace, axis)))
    half = max(echo - lines[0], lines[-1] + 1 - echo)
    if not may_pad or 2 * half < (1 + 2 * _LEAST_ASYMMETRY) * length:
        return np.roll(kspace, -offset, axis), offset
    # The echo lies only near the zero frequency, so a size that scanners would cut down to this one is surer.
    usual = min((2 * round(length / share / 2) for share in _USUAL_SHARES), key=lambda n: abs(n - 2 * half))
    added = (usual if abs(usual - 2 * half) <= _USUAL_DRIFT + 1 else 2 * half) - length
    margins = [(0, 0)] * kspace.ndim
    margins[axis] = (added, 0) if offset < 0 else (0, added)
    return with_echo_centred(np.pad(kspace, margins), axis, may_pad=False)


def with_origin_moved(kspace: Array, axis: int, direction: int) -> Array:
    """From the picture's corner to its centre, or with a `direction` of -1 back."""
    return with_phase_ramp(kspace, axis, direction * (kspace.shape[axis] // 2))


def with_phase_ramp(array: Array, axis: int, cycles: int) -> Array:
    """This rolls the array's transform by `cycles` samples."""
    side = array.shape[axis]
    ramp = np.exp(2j * np.pi * cycles * (np.arange(side) - side // 2) / side).astype(np.complex64)
    return np.asarray(array * np.expand_dims(ramp, _other_axes(array, axis)))


def centred_inverse(kspace: Array, axes: tuple[int, ...]) -> Array:
    return np.fft.fftshift(np.fft.ifftn(np.fft.ifftshift(kspace, axes), axes=axes, norm="ortho"), axes)


def is_quartered(picture: Array) -> bool:
    """Do both of its middle lines look like a border: dark where the border is bright, or a seam?"""
    dark, seam = [], []
    for lines in (picture, picture.T):
        half = len(lines) // 2
        jumps = np.abs(lines - np.roll(lines, 1, axis=0)).mean(axis=1)
        dark.append(lines[half].mean() < 0.3 * lines[0].mean())
        seam.append(jumps[[half, -half]].max() > 2 * max(jumps[0], np.quantile(jumps, 0.9)))
    return all(dark) or all(seam)


def _other_axes(array: Array, axis: int) -> tuple[int, ...]:
    return tuple(each for each in range(array.ndim) if each != axis % array.ndim)
