"""Blurring one file, to make test input."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import Progress
from lprestore.core.paging import copy_into, value_range
from lprestore.core.threads import thread_limit
from lprestore.deconvolution.simulate import blur, photon_gain
from lprestore.files import scratch
from lprestore.files.output import nearest_folder
from lprestore.files.pictures.picture_io import check_picture_fits, read_picture, write_picture
from lprestore.files.pictures.settling import Overrides
from lprestore.files.reading import naming
from lprestore.pipeline.psfs import Psf
from lprestore.pipeline.stacks import Stack, arrange
from lprestore.settings.blur import BlurSettings


def blur_file(
    source: Path,
    output: Path,
    psfs: Sequence[Psf],
    settings: BlurSettings,
    oversampling: float | str,
    max_pixels: int,
    axes: str | None,
    progress: Progress,
) -> dict[str, float]:
    """Returns the `scale` that the noise refers to, the photons' `gain` or 0, and the count `clipped`."""
    picture = read_picture(source, max_pixels, Overrides(axes))
    frames = picture.frames
    check_picture_fits(output, picture)
    blurred = scratch.blank(frames.shape, frames.dtype, nearest_folder(output))
    with naming(source):
        stack = arrange(picture, psfs, oversampling)
        scale, clipped = blur_frames(frames, blurred, stack, settings, progress)
    clipped += write_picture(output, picture.with_frames(blurred), scale)
    return {"scale": scale, "gain": photon_gain(settings, scale) or 0.0, "clipped": clipped}


def blur_frames(
    frames: Array, out: Array, stack: Stack, settings: BlurSettings, progress: Progress = lambda share: None
) -> tuple[float, int]:
    """Fills `out`. Returns the scale that the noise refers to, and how many values were clipped."""
    given = settings["scale"]
    scale = scale_for(frames.dtype, *value_range(frames)) if given == "auto" else given
    random, clipped, done = np.random.default_rng(settings["seed"]), 0, 0
    with thread_limit(settings["threads"]):
        groups = zip(stack.kernels, stack.split(frames), stack.split(out), strict=True)
        for kernel, sources, targets in groups:
            for pixels, target in zip(sources, targets, strict=True):
                result, count = blur(pixels, stack.varying or kernel, settings | {"scale": scale}, random)
                copy_into(target, result)
                clipped += count
                progress((done := done + pixels.size) / frames.size)
    return scale, clipped
