"""`deblur`: restore a picture or a volume."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lprestore.api.configure import Config, configure, lists_settings
from lprestore.api.kernels import MOST_CHANNELS, KernelLike, Psf, VaryingKernel, load_psfs
from lprestore.api.marks import marked_like, valid_pixels
from lprestore.api.output_type import in_type, warn_of_clipping
from lprestore.api.stacks import Stack, arrange
from lprestore.core.arrays import Array, real_array
from lprestore.core.clock import solving_clock
from lprestore.core.errors import InputError
from lprestore.core.intensity import scale_of
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.threads import thread_limit
from lprestore.deconvolution.restore import Deblurred, restore
from lprestore.deconvolution.tiling.joining import in_sequence
from lprestore.deconvolution.tiling.plan import plan_tiles
from lprestore.deconvolution.tiling.tile import whole
from lprestore.files.pictures.metadata import Metadata
from lprestore.psf.origin import side_by_side
from lprestore.settings.deblur import DeblurSettings


@lists_settings(DeblurSettings)
def deblur(
    image: ArrayLike,
    kernel: KernelLike | None = None,
    *,
    config: Config = None,
    mask: ArrayLike | None = None,
    **settings: Unpack[DeblurSettings],
) -> Deblurred:
    """Restore `image`, of shape (rows, columns) or (rows, columns, channels), that `kernel` has blurred.

    Without a kernel the blur is found from the picture, which comes back unchanged if there is none or if the
    estimate cannot be trusted. The result's `.found` then says what it is.

    The kernel is an array, a file, or a shape such as "gaussian:2"; or a list of these, one for each channel.
    A PSF of (z, rows, columns) makes the image a volume. Axes in front of those that the kernel blurs, such
    as time, are restored one by one; a last axis of up to 4 holds channels. The result's `.image` has the
    input's shape, type and units; `.lam` and `.noise` are the values that were used, or their means.

    Pixels that are NaN, infinite or masked in a masked array are unobserved, and stay so in the result. Those
    where `mask` is false or 0 are unobserved too, and are filled in.

    >>> import numpy as np
    >>> deblur(np.full((16, 16), 7, np.uint8), "disk:2").image.max()
    np.uint8(7)
    """
    complete = configure(DeblurSettings, config, settings)
    pixels = real_array(image, "the picture")
    if pixels.size == 0 or pixels.ndim < 2:
        raise InputError(f"the picture must have rows and columns, but its shape is {pixels.shape}")
    has_channels = pixels.ndim > 2 and pixels.shape[-1] <= MOST_CHANNELS
    *lengths, rows, columns, channels = pixels.shape if has_channels else (*pixels.shape, 1)
    frames = pixels.reshape(-1, rows, columns, channels)
    valid = valid_pixels(image, mask, pixels.shape, has_channels)
    masks = None if valid is None else valid.reshape(frames.shape)
    started, found = solving_clock(), None
    if kernel is None:
        from lprestore.api.photographs import found_psf

        psf, finding = found_psf(frames, masks, Metadata(), complete, UNWATCHED)
        psfs, found = [psf], finding.summary
    else:
        psfs = load_psfs(kernel, complete, channels if has_channels else 0)
    stack = arrange(frames.shape, _axes_of_array(tuple(lengths), psfs), psfs, complete["kernel_oversampling"])
    stack = stack.within_memory(frames, complete)
    given = frames if complete["dtype"] == "auto" else frames.astype(np.result_type(frames, np.float32))
    if given is not frames and complete["scale"] == "auto" and frames.dtype.kind != "f":
        complete = complete | {"scale": scale_of(frames)}
    result = deblur_frames(given, stack, psfs[0].advised(complete), valid=masks)
    if complete["dtype"] != "auto":
        result = in_type(result, np.dtype(complete["dtype"]))
    warn_of_clipping(result.clipped, result.image.dtype, result.background is not None)
    if stack.varying:
        typical = stack.kernels[0].view(VaryingKernel)
        typical.psf = psfs[0]
        result = replace(result, kernel=typical)
    if found:
        result = replace(result, found=found, seconds=solving_clock() - started)
    return replace(result, image=marked_like(image, result.image.reshape(pixels.shape)))


def deblur_frames(
    frames: Array,
    stack: Stack,
    settings: DeblurSettings,
    watch: Watch = UNWATCHED,
    valid: Array | None = None,
) -> Deblurred:
    """`deblur` for checked arguments. The result, and what `watch.measure` is shown, are like `frames`."""
    (pixels, *others), *other_groups = stack.split(frames)
    kernel, measure = stack.kernels[0], watch.measure
    with thread_limit(settings["threads"]):
        if not (
            others
            or other_groups
            or stack.varying
            or plan_tiles(pixels.shape, kernel, settings, whole(pixels.shape))[1:]
        ):
            shown = measure and (lambda image: measure(image.reshape(frames.shape)))
            mask = None if valid is None else stack.split(valid)[0][0]
            result = restore(
                pixels, kernel, settings, replace(watch, measure=shown), None, mask, stack.spacing
            )
            return replace(result, image=result.image.reshape(frames.shape))
        restored = np.empty(frames.shape, frames.dtype)
        results = stack.restore(frames, restored, settings, watch, valid=valid).results
    result = replace(
        in_sequence(results),
        image=restored,
        kernel=side_by_side(stack.kernels, -1 if stack.channel is None else 0) if other_groups else kernel,
        lam=fmean(each.lam for each in results),
        noise=fmean(each.noise for each in results),
    )
    # Tiles and planes finish one after another, so only the last iterate ever exists as a whole.
    if measure and result.history:
        result.history[-1].update(measure(restored))
    return result


def _axes_of_array(lengths: tuple[int, ...], psfs: Sequence[Psf]) -> Metadata:
    """In an array, z comes right before the rows."""
    letters = "Z" if lengths and psfs[0].values.ndim == 3 else ""
    return Metadata(axes=letters.rjust(len(lengths), "Q") + "YX", stack=lengths)
