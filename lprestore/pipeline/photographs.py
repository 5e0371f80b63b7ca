"""Estimating a photograph's blur from the photograph itself."""

import numpy as np

from lprestore.blind.finding import Finding
from lprestore.blind.search import find_blur
from lprestore.blind.shake.region import require_edges
from lprestore.blind.shake.search import exposure_of, shake_in
from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.errors import InputError, warn
from lprestore.core.iteration import Progress, Watch
from lprestore.core.paging import release
from lprestore.core.threads import thread_limit
from lprestore.files.pictures.metadata import Metadata
from lprestore.pipeline.psfs import Psf
from lprestore.settings.deblur import DeblurSettings

_LEAST_PICTURE_SIDE = 16


def found_psf(
    frames: Array, valid: Mask | None, metadata: Metadata, settings: DeblurSettings, watch: Watch
) -> tuple[Psf, Finding]:
    """The blur of the middle one of (planes, rows, columns, channels)."""
    if len(frames) > 1:
        warn(
            f"the blur was sought in the middle one of {len(frames)} planes, and serves for all; "
            "for a microscope's stack, give -k a 3-D PSF from `lprestore psf`"
        )
    if metadata.light == "linear" and settings["linear"] == "auto":
        settings = settings | {"linear": False}
    middle = len(frames) // 2
    with thread_limit(settings["threads"]):
        finding = find_blur(frames[middle], None if valid is None else valid[middle], settings, watch)
    release(frames)
    if finding.doubt:
        warn(finding.doubt)
    return Psf.of(finding.blur, finding.advice), finding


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
        kernel = shake_in(exposure, size, linear, progress).kernel
    return np.pad(kernel, (size - len(kernel)) // 2)
