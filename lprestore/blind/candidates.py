"""The blurs that a photograph might have. Each estimator proposes one, and none of them decides."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from operator import call

import numpy as np
from scipy import linalg, ndimage

from lprestore.blind.frame import Frame
from lprestore.blind.local_blur import OWN_VARIANCE, LocalBlur, local_blur
from lprestore.blind.shake.field import kernel_field
from lprestore.blind.shake.pyramid import Pyramid
from lprestore.blind.shake.scene import reduced
from lprestore.blind.shake.search import LARGEST_SHAKE, Shake, refined, shakes_in
from lprestore.blind.shake.shaping import centred, pruned
from lprestore.blind.shake.starts import Rounds
from lprestore.blind.shape_fit import Formula, fit_disk, fit_gaussian, fit_motion
from lprestore.core.arrays import Array, Float64
from lprestore.core.iteration import Progress, Watch
from lprestore.core.threads import in_parallel
from lprestore.operators.convolution.varying import VaryingBlur, stacked
from lprestore.psf.shapes import disk

METHODS = "shake", "field", "ellipse", "small shake", "line", "disk", "gaussian", "depth", "core"

# A shake may span this many of the first look's deviations, since a faint trail adds little to them.
_SHAKE_SPREADS, _LEAST_SHAKE, _DISTANCE = 28, 75, 4
# Beyond this deviation, an ellipse says too little of a kernel.
_MILD = 4.0
_CORE_LEVEL, _CORE_SHARE = 0.15, 0.9
_LEAST_RADIUS, _RADIUS_STEP = 1.4, 1.18


@dataclass(frozen=True, eq=False)
class Candidate:
    method: str
    """One of `METHODS`."""
    blur: VaryingBlur
    """In the frame's pixels."""
    shape: Formula | None = None


def shakes(frame: Frame, linear: bool | None, watch: Watch, starts: Rounds) -> list[Shake]:
    # Close up, a wide shake passes for several narrow ones.
    from_afar = local_blur(reduced(frame.brightness, 1 / _DISTANCE))
    spread = max(frame.local_blur.spread, _DISTANCE * from_afar.spread)
    size = min(max(_SHAKE_SPREADS * spread, _LEAST_SHAKE), LARGEST_SHAKE, min(frame.detail.shape) / 3)
    return shakes_in(frame.detail.exposure, int(size), linear, watch, True, starts)


def of_shake(frame: Frame, shake: Shake) -> list[Candidate]:
    kernels = {"shake": shake.kernel, "core": core_of(shake.kernel)}
    return _blurring(_even(frame, method, kernel) for method, kernel in kernels.items() if kernel is not None)


def simple(frame: Frame) -> list[Candidate]:
    """Those that need no search: from the first look, and from the spectrum."""
    local, spectrum = frame.local_blur, frame.spectrum

    def formulas() -> list[Candidate]:
        disk_fit = fit_disk(spectrum, 2 * math.exp(local.typical[0] / 2))
        fits = {"line": fit_motion(spectrum), "disk": disk_fit, "gaussian": fit_gaussian(spectrum)}
        return [_even(frame, method, fitted.kernel, fitted.shape) for method, fitted in fits.items()]

    def mild_shakes() -> list[Candidate]:
        mild = ellipse(local.typical)
        return [_even(frame, "ellipse", mild), _even(frame, "small shake", refined(frame.detail.scene, mild))]

    makers = [mild_shakes, formulas] if local.spread < _MILD else [formulas]
    return _blurring(chain(*in_parallel(call, makers)))


def varying(frame: Frame, start: Array, shake: Shake, progress: Progress | None) -> list[Candidate]:
    """A kernel for each cell. The field grows from the kernel `start`."""
    pyramid = Pyramid(frame.exposure.scene(True) if shake.linear else frame.scene)
    field = VaryingBlur.of_grid(kernel_field(pyramid, start, shake.area_weight, progress), frame.shape)
    return _blurring([Candidate("field", field), Candidate("depth", _disks(frame.local_blur, frame.shape))])


def _even(frame: Frame, method: str, kernel: Array, shape: Formula | None = None) -> Candidate:
    return Candidate(method, VaryingBlur.of_grid(kernel[None, None], frame.shape), shape)


def _blurring(candidates: Iterable[Candidate]) -> list[Candidate]:
    return [each for each in candidates if each.blur.typical.max() < 0.8]


def core_of(kernel: Array) -> Float64 | None:
    """The kernel without its faint parts, or None if they hardly count."""
    smooth = ndimage.gaussian_filter(kernel, 0.7, mode="constant")
    kept = np.where(pruned(smooth, _CORE_LEVEL) > 0, kernel, 0)
    return centred(kept, None) if 0 < kept.sum() < _CORE_SHARE else None


def ellipse(moments: Array) -> Float64:
    """The kernel with these second moments, and a profile between a Gaussian's and a box's."""
    size, stretch, skew = moments
    logarithms, axes = linalg.eigh([[size - stretch, skew], [skew, size + stretch]])
    variances = np.maximum(np.exp(logarithms) - OWN_VARIANCE, 0.15)
    reach = math.ceil(2.6 * math.sqrt(variances[1]))
    offsets = np.moveaxis(np.indices((2 * reach + 1,) * 2) - reach, 0, -1)
    kernel = np.exp(-((np.square(offsets @ axes) @ (1 / variances) / 3) ** 1.6))
    return np.asarray(kernel / kernel.sum())


def _disks(local: LocalBlur, shape: tuple[int, int]) -> VaryingBlur:
    """A disk for each cell, from a ladder of radii. A blank cell follows its neighbours."""
    weights = local.certainty**2
    sums, shares = (ndimage.gaussian_filter(each, 0.6) for each in (weights * local.moments[..., 0], weights))
    radii = 2 * np.sqrt(np.maximum(np.exp(sums / shares) - OWN_VARIANCE, 0.01))
    rungs, cells = np.unique(
        np.floor(np.log(radii / _LEAST_RADIUS) / np.log(_RADIUS_STEP) + 0.3).clip(-1), return_inverse=True
    )
    kernels = [disk(_LEAST_RADIUS * _RADIUS_STEP**rung) if rung >= 0 else np.ones((1, 1)) for rung in rungs]
    return VaryingBlur(stacked(kernels), cells.reshape(radii.shape), shape)
