"""Coarse to fine, from several starts, since the alternation has local minima."""

import math

import numpy as np
from scipy import fft

from lprestore.blind.local_spectra import LocalSpectra
from lprestore.blind.roll.fitting import PoseSchedule, improved
from lprestore.blind.roll.patches import Patches
from lprestore.blind.roll.path import CameraPath
from lprestore.blind.shake.scene import reduced
from lprestore.core.arrays import Array, Float32
from lprestore.core.threads import in_parallel

_ZOOM = math.sqrt(2)
# The picture's longer side where the starts begin, where they are compared, and where the best ends.
_COARSEST, _KERNEL_START, _JUDGED, _FINEST = 128, 256, 360, 800
_PATCH_SHARE, _LEAST_PATCH, _LARGEST_PATCH, _MOST_PATCHES = 0.2, 48, 128, 7
_JUDGED_WINDOW = 72
_MOST_POSES = 30_000
_BOLD = PoseSchedule(np.geomspace(0.7, 0.008, 12), np.geomspace(3e-3, 3e-4, 6), ridge=0.005)
_CAUTIOUS = _BOLD._replace(thresholds=np.geomspace(0.35, 0.015, 8))
_FINE = _BOLD._replace(lams=np.geomspace(2e-3, 5e-4, 8), ridge=0.05)


def coarse_path(brightness: Float32, kernel: Array) -> CameraPath:
    """`brightness` has the typical contrast, and `kernel` is the best single one for it."""
    point = np.ones((1, 1))
    starts = (point, _COARSEST, _BOLD), (point, _COARSEST, _CAUTIOUS), (kernel, _KERNEL_START, _BOLD)
    scale, paths = _scale_for(brightness, _JUDGED), {}

    def coarse_to_fine(index: int) -> None:
        start, side, schedule = starts[index]
        path = CameraPath.around(start, _scale_for(brightness, side), brightness.shape)
        paths[index] = _climbed(brightness, _improved(brightness, path, schedule) or path, scale, schedule)

    in_parallel(coarse_to_fine, range(len(starts)))
    spectra = LocalSpectra(reduced(brightness, scale), _JUDGED_WINDOW)
    return min(
        (paths[index] for index in range(len(starts))),
        key=lambda path: spectra.misfits(path.kernels(*spectra.centres, scale)).mean(),
    )


def fine_path(brightness: Float32, path: CameraPath) -> CameraPath:
    return _climbed(brightness, path, _scale_for(brightness, _FINEST), _FINE)


def _scale_for(brightness: Float32, side: int) -> float:
    return float(_ZOOM ** -max(round(math.log(max(brightness.shape) / side, _ZOOM)), 0))


def _climbed(brightness: Float32, path: CameraPath, scale: float, schedule: PoseSchedule) -> CameraPath:
    while path.scale < 0.99 * scale:
        finer = _improved(brightness, path.enlarged(min(path.scale * _ZOOM, 1)), schedule)
        if finer is None:
            break
        path = finer
    return path


def _improved(brightness: Float32, path: CameraPath, schedule: PoseSchedule) -> CameraPath | None:
    """None if the path is too large to work on."""
    if path.poses.size > _MOST_POSES or max(path.poses.shape) >= int(min(brightness.shape) * path.scale):
        return None
    return improved(path, _patches(brightness, path.scale, max(path.poses.shape[1:])), schedule)


def _patches(brightness: Float32, scale: float, kernel_side: int) -> Patches:
    picture = reduced(brightness, scale)
    side = min(max(round(_PATCH_SHARE * max(picture.shape)), _LEAST_PATCH), _LARGEST_PATCH)
    side = fft.next_fast_len(max(side, 3 * kernel_side // 2), True)
    return Patches(picture, min(side, *picture.shape), _MOST_PATCHES)
