"""Estimating a photograph's blur from the photograph itself."""

import numpy as np

from lprestore.blind.finding import Finding
from lprestore.blind.frame import suited_frame
from lprestore.blind.search import LEAST_SIDE, find_blur, unknown
from lprestore.blind.shake.region import require_edges
from lprestore.blind.shake.search import exposure_of, shakes_in
from lprestore.blind.shake.shaping import without_clutter
from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.errors import InputError, warn
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import Progress, Watch
from lprestore.core.paging import release
from lprestore.core.threads import blas_limit, thread_limit
from lprestore.estimation.overlays import Box
from lprestore.estimation.windows import Sampler
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import declared

_LEAST_PICTURE_SIDE = 16
_MODEL_SETTINGS = "prior", "lam", "noise_model", "gain", "background", "differences", "boundary"


def found_blur(
    pixels: Array, valid: Mask | None, inside: Box, settings: DeblurSettings, watch: Watch
) -> Finding:
    """The blur of (rows, columns, channels). Only the part `inside` is looked at."""
    shape = pixels.shape[0], pixels.shape[1]
    extremes = Sampler(pixels, valid).observed_range()
    if extremes is None or min(pixels[inside].shape[:2]) < LEAST_SIDE:
        finding = unknown(
            f"a picture under {LEAST_SIDE} pixels a side is too small to tell its blur from", shape
        )
    else:
        white = scale_for(pixels.dtype, *extremes) if settings["scale"] == "auto" else settings["scale"]
        with thread_limit(settings["threads"]), blas_limit(1):
            frame = suited_frame(pixels, valid, inside, (min(extremes[0], 0), white))
            finding = find_blur(frame, shape, settings | {"network": _wants_network(settings)}, watch)
    release(pixels)
    if finding.doubt:
        warn(finding.doubt)
    return finding


def _wants_network(settings: DeblurSettings) -> bool:
    """Unasked, it does not overrule a model or a strength that the user chose."""
    if settings["network"] != "auto":
        return settings["network"]
    defaults, given = declared(DeblurSettings), dict(settings)
    is_plain = settings["robust"] is not True and settings["linear"] is not True
    return is_plain and all(given[name] == defaults[name].default for name in _MODEL_SETTINGS)


def blind_kernel(
    pixels: Array,
    size: int,
    settings: DeblurSettings,
    progress: Progress | None = None,
    valid: Mask | None = None,
) -> Float64:
    """`estimate_kernel` for checked arguments. `pixels` is (rows, columns, channels), and may be on disk."""
    height, width = pixels.shape[:2]
    if min(height, width) < (needed := max(2 * size, _LEAST_PICTURE_SIDE)):
        raise InputError(
            f"a picture of {width} x {height} is too small to estimate a kernel of {size} pixels, "
            f"which takes {needed} x {needed}; give a smaller size, or a kernel with -k"
        )
    scale = None if settings["scale"] == "auto" else settings["scale"]
    linear = settings["linear"] is True
    with thread_limit(settings["threads"]):
        exposure = exposure_of(pixels, size, scale, settings["robust"] is True, valid)
        require_edges(exposure.brightness(linear), size)
        (shake,) = shakes_in(exposure, size, linear, Watch(progress))
    kernel = without_clutter(shake.kernel, exposure.highest.size)
    return np.pad(kernel, (size - len(kernel)) // 2)
