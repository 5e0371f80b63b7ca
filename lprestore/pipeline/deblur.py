"""Deblurring a picture: find the blur unless it is given, match it to the picture's axes, and restore."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lprestore.core.arrays import Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import warn
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.paging import release
from lprestore.files.pictures.picture import Picture
from lprestore.pipeline.psfs import Psf
from lprestore.pipeline.scientific import InstrumentBlur, instrument_blur
from lprestore.pipeline.stacks import WHOLE_IN_MEMORY, Execution, Restoration, Stack, arrange
from lprestore.settings.deblur import DeblurSettings

if TYPE_CHECKING:
    from lprestore.blind.finding import Finding

Kernel = list[Psf] | int | None
"""One PSF or one for each channel; the size of a shake to estimate; or None if nothing is known."""

# The share of the progress bar that finding a photograph's blur takes, and finding an instrument's.
_BLIND_SHARE, _INSTRUMENT_SHARE = 0.7, 0.1


@dataclass(frozen=True)
class DeblurRun:
    restoration: Restoration
    psfs: list[Psf]
    finding: "Finding | InstrumentBlur | None"
    """What the blur was found to be, where nothing was known of it."""
    seconds: float


def deblur_picture(
    picture: Picture,
    valid: Mask | None,
    kernel: Kernel,
    settings: DeblurSettings,
    watch: Watch = UNWATCHED,
    execution: Execution = WHOLE_IN_MEMORY,
    check: Callable[[Stack], None] = lambda stack: None,
) -> DeblurRun:
    """Restore every plane or volume of `picture`. `valid` is false at the pixels that hold no data.

    `check` is shown the fitted PSFs before the restoration begins, and may raise an error to prevent it.
    """
    started, frames = solving_clock(), picture.frames
    if picture.metadata.developed and settings["linear"] is True:
        warn("a raw file is developed to linear light, so --linear has no sRGB to undo")
        settings = settings | {"linear": False}
    if picture.metadata.white and picture.metadata.light and settings["scale"] == "auto":
        settings = settings | {"scale": picture.metadata.white}
    finding: Finding | InstrumentBlur | None
    if isinstance(kernel, list):
        psfs, finding = kernel, None
    elif kernel is None and (finding := instrument_blur(picture, valid, watch.part(0, _INSTRUMENT_SHARE))):
        psfs, watch = finding.psfs, watch.part(_INSTRUMENT_SHARE, 1)
    else:
        psfs, finding = _estimated(picture, valid, kernel, settings, watch.part(0, _BLIND_SHARE))
        watch = watch.part(_BLIND_SHARE, 1)
    settings = psfs[0].advised(settings)
    stack = arrange(picture, psfs, settings["kernel_oversampling"])
    stack = stack.within_memory(frames, settings)
    check(stack)
    restoration = stack.restore(frames, settings, watch, valid, execution)
    return DeblurRun(restoration, psfs, finding, solving_clock() - started)


def _estimated(
    picture: Picture, valid: Mask | None, size: int | None, settings: DeblurSettings, watch: Watch
) -> "tuple[list[Psf], Finding | None]":
    """The blur of a photograph: a shake of at most `size` pixels, or without a size, a blur of any kind."""
    from lprestore.pipeline.photographs import blind_kernel, found_psf

    frames, middle = picture.frames, len(picture.frames) // 2
    if size is None:
        psf, finding = found_psf(frames, valid, picture.metadata, settings, watch)
        return [psf], finding
    kernel = blind_kernel(
        frames[middle], size, settings, watch.progress, None if valid is None else valid[middle]
    )
    release(frames)
    return [Psf(kernel)], None


def warn_of_clipping(count: int, dtype: np.dtype, scientific: bool) -> None:
    """A photograph's white stays white. In a measurement, what is clipped is light that is lost."""
    if count and scientific:
        warn(
            f"{count:,} restored value(s) do not fit {dtype} and are clipped, which changes the flux; "
            "--dtype float32 keeps them"
        )
