"""The blurs that a photograph might have. Each estimator proposes one, and none of them decides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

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
from lprestore.core.iteration import Watch
from lprestore.operators.convolution.varying import VaryingBlur, stacked
from lprestore.psf.shapes import disk

METHODS = "shake", "field", "ellipse", "small shake", "line", "disk", "gaussian", "depth", "core"

# A shake may span this many of the first look's deviations, since a faint trail adds little to them.
_SHAKE_SPREADS, _LEAST_SHAKE = 28, 75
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


def candidates_for(
    frame: Frame, linear: bool | None, watch: Watch, starts: Sequence[Start] = STARTS
) -> tuple[list[Candidate], Shake]:
    """And the estimate of one shake, which also tells whether the blur acted on light."""

    def even(method: str, kernel: Array, shape: tuple[str, float, float | None] | None = None) -> Candidate:
        return Candidate(method, VaryingBlur.of_grid(kernel[None, None], frame.shape), shape)

    local, detail = frame.local_blur, frame.detail
    size = int(min(max(_SHAKE_SPREADS * local.spread, _LEAST_SHAKE), LARGEST_SHAKE, min(detail.shape) / 3))
    shake = shake_in(detail.exposure, size, linear, watch.part(0, 0.6).progress, starts)
    found = [even("shake", shake.kernel)]
    if (core := core_of(shake.kernel)) is not None:
        found.append(even("core", core))
    if local.spread < _MILD:
        mild = ellipse(local.typical)
        found += [even("ellipse", mild), even("small shake", refined(detail.scene, mild))]
    if frame.is_whole:
        start = shake.kernel if shake.kernel.size > 1 else found[-1].blur.typical
        pyramid = Pyramid(frame.exposure.scene(True) if shake.linear else frame.scene)
        field = kernel_field(pyramid, start, shake.area_weight, watch.part(0.6, 0.9).progress)
        found += [Candidate("field", VaryingBlur.of_grid(field, frame.shape))]
        found += [Candidate("depth", _disks(local, frame.shape))]
    spectrum, radius = frame.spectrum, 2 * math.exp(local.typical[0] / 2)
    for method, fitted in (
        ("line", fit_motion(spectrum)),
        ("disk", fit_disk(spectrum, radius)),
        ("gaussian", fit_gaussian(spectrum)),
    ):
        found.append(even(method, fitted.kernel, fitted.shape))
    return [each for each in found if each.blur.typical.max() < 0.8], shake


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
