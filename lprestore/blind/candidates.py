"""The blurs that a photograph might have. Each estimator proposes one, and none of them decides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import call

import numpy as np
from scipy import linalg, ndimage

from lprestore.blind.frame import Frame
from lprestore.blind.local_blur import OWN_VARIANCE, LocalBlur
from lprestore.blind.shake.field import kernel_field
from lprestore.blind.shake.pyramid import Pyramid
from lprestore.blind.shake.search import LARGEST_SHAKE, Shake, refined, shake_in
from lprestore.blind.shake.shaping import centred, pruned
from lprestore.blind.shake.starts import STARTS, Start
from lprestore.blind.shape_fit import fit_disk, fit_gaussian, fit_motion
from lprestore.core.arrays import Array, Float64
from lprestore.core.iteration import Progress
from lprestore.core.threads import in_parallel
from lprestore.operators.convolution.varying import VaryingBlur, stacked
from lprestore.psf.shapes import disk

METHODS = "shake", "field", "ellipse", "small shake", "line", "disk", "gaussian", "depth", "core"

# A shake may span this many of the first look's deviations, since a faint trail adds little to them.
_SHAKE_SPREADS, _LEAST_SHAKE = 40, 75
# Beyond this deviation, an ellipse says too little of a kernel.
_MILD = 4.0
_CORE_LEVEL, _CORE_SHARE = 0.15, 0.9
_LEAST_RADIUS, _RADIUS_STEP = 1.4, 1.18


@dataclass(frozen=True)
class Candidate:
    method: str
    """One of `METHODS`."""
    blur: VaryingBlur
    """In the frame's pixels."""
    shape: tuple[str, float, float | None] | None = None
    """Where it has a formula: its name, size and angle, as `-k` takes them."""


def even_candidates(
    frame: Frame, linear: bool | None, progress: Progress | None, starts: Sequence[Start] = STARTS
) -> tuple[list[Candidate], Shake]:
    """One kernel each; and the estimate of a shake, which also tells whether the blur acted on light."""

    def even(method: str, kernel: Array, shape: tuple[str, float, float | None] | None = None) -> Candidate:
        return Candidate(method, VaryingBlur.of_grid(kernel[None, None], frame.shape), shape)

    def formulas() -> list[Candidate]:
        spectrum, radius = frame.spectrum, 2 * math.exp(local.typical[0] / 2)
        fits = {
            "line": fit_motion(spectrum),
            "disk": fit_disk(spectrum, radius),
            "gaussian": fit_gaussian(spectrum),
        }
        return [even(method, fitted.kernel, fitted.shape) for method, fitted in fits.items()]

    def mild_shakes() -> list[Candidate]:
        mild = ellipse(local.typical)
        return [even("ellipse", mild), even("small shake", refined(detail.scene, mild))]

    local, detail = frame.local_blur, frame.detail
    size = int(min(max(_SHAKE_SPREADS * local.spread, _LEAST_SHAKE), LARGEST_SHAKE, min(detail.shape) / 3))
    shake = shake_in(detail.exposure, size, linear, progress, starts)
    found = [even("shake", shake.kernel)]
    if (core := core_of(shake.kernel)) is not None:
        found.append(even("core", core))
    for more in in_parallel(call, [mild_shakes, formulas] if local.spread < _MILD else [formulas]):
        found += more
    return _blurring(found), shake


def varying_candidates(
    frame: Frame, start: Array, shake: Shake, progress: Progress | None
) -> list[Candidate]:
    """A kernel for each cell. The field grows from the kernel `start`."""
    pyramid = Pyramid(frame.exposure.scene(True) if shake.linear else frame.scene)
    field = VaryingBlur.of_grid(kernel_field(pyramid, start, shake.area_weight, progress), frame.shape)
    return _blurring([Candidate("field", field), Candidate("depth", _disks(frame.local_blur, frame.shape))])


def _blurring(candidates: list[Candidate]) -> list[Candidate]:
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
