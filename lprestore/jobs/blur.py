"""Blurring one file, to make test input."""

from pathlib import Path

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.intensity import scale_for
from lprestore.core.paging import copy_into, value_range
from lprestore.core.threads import thread_limit
from lprestore.deconvolution.simulate import blur
from lprestore.files import scratch
from lprestore.files.output import nearest_folder
from lprestore.files.picture_io import check_picture_fits, read_picture, write_picture
from lprestore.files.reading import naming
from lprestore.psf.preparation import fit_kernel
from lprestore.settings.deblur import BlurSettings


def blur_file(
    source: Path, output: Path, kernel: Float64, settings: BlurSettings, max_pixels: int
) -> dict[str, float]:
    """Returns the `scale` that the noise refers to, and how many values were `clipped`."""
    picture = read_picture(source, max_pixels)
    frames = picture.frames
    check_picture_fits(output, picture)
    with naming(source):
        kernel = fit_kernel(kernel, frames.shape[1:])
    scale = (
        scale_for(frames.dtype, *value_range(frames)) if settings["scale"] == "auto" else settings["scale"]
    )
    blurred = scratch.blank(frames.shape, frames.dtype, nearest_folder(output))
    random, clipped = np.random.default_rng(settings["seed"]), 0
    with thread_limit(settings["threads"]):
        for plane, target in zip(frames, blurred, strict=True):
            result, count = blur(plane, kernel, settings | {"scale": scale}, random)
            copy_into(target, result)
            clipped += count
    return {"scale": scale, "clipped": clipped + write_picture(output, picture.with_frames(blurred), scale)}
