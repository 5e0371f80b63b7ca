"""PSNR for photographs whose sharp picture is known only up to a shift and an exposure."""

from itertools import product

import numpy as np
from scipy import fft, ndimage

from benchmarks.cases.protocols import gray

_BORDER, _REACH, _SHADING = 30, 80, 12


def registered_psnr(picture: np.ndarray, truth: np.ndarray) -> float:
    """Of the brightness, without the border, at the best gain and the best shift in half pixels."""
    picture, truth = _brightness(picture), _brightness(truth)
    shift = _whole_shift(picture, truth)
    kept = tuple(
        slice(_BORDER + max(step, 0), length - _BORDER + min(step, 0))
        for step, length in zip(shift, truth.shape, strict=True)
    )
    target = truth[kept].ravel()
    # Every half-pixel shift is a mean of the nine nearest whole ones, so their inner products say it all.
    nearest = np.array(
        [np.roll(picture, shift + step, (0, 1))[kept].ravel() for step in product((-1, 0, 1), repeat=2)]
    )
    products, matches = nearest @ nearest.T, nearest @ target
    halves = np.array([[2, 0, 0], [1, 1, 0], [0, 2, 0], [0, 1, 1], [0, 0, 2]])
    explained = max((mix @ matches) ** 2 / (mix @ products @ mix) for mix in np.kron(halves, halves))
    return float(-10 * np.log10(max(target @ target - explained, 1e-20) / target.size))


def _brightness(picture: np.ndarray) -> np.ndarray:
    white = np.iinfo(picture.dtype).max if picture.dtype.kind == "u" else 1
    return np.clip(gray(picture if picture.ndim == 2 else picture[..., :3]) / np.float64(white), 0, 1)


def _whole_shift(picture: np.ndarray, truth: np.ndarray) -> np.ndarray:
    shape = [fft.next_fast_len(length + _REACH, real=True) for length in truth.shape]
    moving, fixed = (
        fft.rfft2(each - ndimage.gaussian_filter(each, _SHADING), shape) for each in (picture, truth)
    )
    steps = np.arange(-_REACH, _REACH + 1)
    correlation = fft.irfft2(fixed * moving.conj(), shape)[np.ix_(steps, steps)]
    return steps[list(np.unravel_index(correlation.argmax(), correlation.shape))]
