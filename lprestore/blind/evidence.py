"""Whether a motion's kernels explain the picture better than no blur does, place by place."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from lprestore.blind.finding import Finding
from lprestore.blind.local_spectra import LocalSpectra
from lprestore.blind.shake.scene import reduced
from lprestore.blind.views import Views
from lprestore.core.arrays import Array, Float64
from lprestore.operators.convolution.varying import VaryingBlur

Kernels = Callable[[Array, Array, float], Array]
"""The kernels at a grid of rows and columns, in the overview reduced to a scale."""

_WINDOW = 80
_LEAST_SIDE, _MOST_SIDE = 360, 720
# The kernel's side, in the finer of the two pictures that it is judged in.
_KERNEL_SIDE = 40
_CONTRADICTED, _LEAST_SHARE = -0.08, 0.06
_FAINT = 0.02


class Judge:
    def __init__(self, views: Views, extent: int) -> None:
        """`extent` is that of the blur to be judged, in the picture's pixels."""
        overview, self._step = views.overview.values, views.step
        wanted = min(_KERNEL_SIDE * views.step / extent, _MOST_SIDE / max(overview.shape))
        finer = min(max(wanted, _LEAST_SIDE / max(overview.shape)), 1)
        scales = sorted({finer, min(max(finer / 2, _LEAST_SIDE / max(overview.shape)), 1)})
        self._spectra = {scale: LocalSpectra(reduced(overview, scale), _WINDOW) for scale in scales}
        self._unblurred = {scale: each.misfits(np.ones((1, 1))) for scale, each in self._spectra.items()}

    def gains_of(self, blur: Float64 | VaryingBlur) -> Float64:
        def kernels(rows: Array, columns: Array, scale: float) -> Array:
            scale /= self._step
            return shrunk(
                blur.grid_at(rows / scale, columns / scale) if isinstance(blur, VaryingBlur) else blur, scale
            )

        return self.gains(kernels)

    def gains(self, kernels: Kernels) -> Float64:
        """The fall of the misfit, on a grid of equal cells over the frame."""
        gains = [
            self._unblurred[scale] - spectra.misfits(kernels(*spectra.centres, scale))
            for scale, spectra in self._spectra.items()
        ]
        return np.asarray(np.mean([_resampled(each, gains[-1].shape) for each in gains], axis=0))


def extent(kernel: Float64) -> int:
    return int(np.ptp(np.argwhere(kernel > _FAINT * kernel.max()), axis=0).max()) + 1


def shrunk(kernel: Float64, scale: float) -> Float64:
    """Odd-sided kernels as square ones for the picture reduced to `scale`."""
    reach = math.ceil(scale * (max(kernel.shape[-2:]) // 2))
    down, across = (
        np.maximum(
            1 - np.abs(np.arange(-reach, reach + 1)[:, None] - scale * (np.arange(side) - side // 2)), 0
        )
        for side in kernel.shape[-2:]
    )
    return np.asarray(down @ kernel @ across.T)


def spared(finding: Finding, gains: Float64, shape: tuple[int, int]) -> Finding:
    """With a point for a kernel wherever the picture contradicts the blur."""
    blur, grid = finding.blur, gains.shape
    if isinstance(blur, VaryingBlur):
        grid = blur.cells.shape
    else:
        blur = VaryingBlur.of_grid(blur[None, None], shape)
    contradicted = _resampled(ndimage.gaussian_filter(gains.clip(-0.3, 0.3), 0.6), grid) < _CONTRADICTED
    if contradicted.mean() < _LEAST_SHARE:
        return finding
    point = np.pad([[[1.0]]], [(0, 0), *((side // 2,) * 2 for side in blur.kernels.shape[1:])])
    cells = np.where(contradicted, len(blur.kernels), blur.cells)
    doubt = (
        f"{contradicted.mean():.0%} of the frame does not share the blur of the rest, and is left as it was; "
        "if it is blurred too, cut it out and restore it by itself"
    )
    blur = VaryingBlur(np.concatenate([blur.kernels, point]), cells, shape)
    return replace(finding, blur=blur, name=None, doubt=doubt)


def _resampled(values: Float64, shape: tuple[int, ...]) -> Float64:
    zooms = np.divide(shape, values.shape)
    return np.asarray(ndimage.zoom(values, zooms, order=1, mode="nearest", grid_mode=True))
