"""Deblurring one file."""

from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from lprestore.api.kernels import Psf
from lprestore.api.output_type import warn_of_clipping
from lprestore.api.stacks import Stack, arrange
from lprestore.core.arrays import Array, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import InputError, warn
from lprestore.core.iteration import Progress, Watch
from lprestore.core.paging import release
from lprestore.deconvolution.tiling.scheduling import LOCAL, Workers
from lprestore.deconvolution.tiling.tile import Region, whole
from lprestore.files import scratch
from lprestore.files.kernels.psfs import check_psfs_fit
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.output import nearest_folder
from lprestore.files.pictures.picture_io import Picture, check_picture_fits, read_picture, write_picture
from lprestore.jobs.deblur.entries import figures
from lprestore.jobs.deblur.outputs import save_figure, save_kernel
from lprestore.jobs.naming import reference_for
from lprestore.reports.metrics import Reference
from lprestore.settings.deblur import DeblurSettings

Entry = dict[str, Any]
"""An input's entry in the report."""

_BLIND_SHARE = 0.7


@dataclass(frozen=True)
class Task:
    input: Path
    output: Path
    kernel_output: Path | None = None
    figure: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What is done to every input."""

    settings: DeblurSettings
    kernel: list[Psf] | int | None
    """One PSF or one for each channel; the size of a shake to estimate from each picture; or nothing."""
    reference: Path | None = None
    mask: str | None = None
    crop: tuple[int, ...] | None = None
    """Left, top, width and height."""
    max_pixels: int = MAX_PIXELS
    workers: Workers = LOCAL


def deblur_file(task: Task, recipe: Recipe, progress: Progress) -> Entry:
    """Whatever can be wrong with the files is found before the work."""
    picture, settings = read_picture(task.input, recipe.max_pixels), recipe.settings
    if picture.metadata.developed and settings["linear"] is True:
        warn("a raw file is developed to linear light, so --linear has no sRGB to undo")
        settings = settings | {"linear": False}
    frames = picture.frames
    region = _region(recipe.crop, frames.shape[1:])
    kept = picture.cropped(*region)
    dtype = None if settings["dtype"] == "auto" else settings["dtype"]
    check_picture_fits(task.output, kept, dtype)
    valid = _valid(picture, recipe)
    truth = _truth(task, recipe, picture, region)

    started = solving_clock()
    watch = Watch(progress)
    psfs, found = _kernel(picture, valid, recipe, watch.part(0, _BLIND_SHARE))
    settings, done = psfs[0].advised(settings), 0.0 if isinstance(recipe.kernel, list) else _BLIND_SHARE
    stack = arrange(frames.shape, picture.metadata, psfs, settings["kernel_oversampling"])
    stack = stack.within_memory(frames, settings)
    if task.kernel_output:
        check_psfs_fit(task.kernel_output, len(psfs), stack.kernels[0].ndim)
    solved_type = frames.dtype if dtype is None else np.result_type(frames, np.float32)
    restored = scratch.blank(kept.frames.shape, solved_type, nearest_folder(task.output))
    restoration = stack.restore(
        frames, restored, settings, watch.part(done, 1), region, recipe.workers, valid
    )
    results, seconds = restoration.results, solving_clock() - started

    # The picture comes last: once it exists, the task counts as finished.
    if task.kernel_output:
        save_kernel(task.kernel_output, psfs, stack, picture)
    scale = results[0].scale
    if task.figure:
        caption = task.input.name + (f": found {found['summary']}" if found else "")
        save_figure(task.figure, kept, restored, stack, scale, caption)
    scores = {} if truth is None else _scores(stack, truth, restored, kept.frames, scale)
    clipped = write_picture(task.output, kept.with_frames(restored), scale, dtype)
    clipped += sum(result.clipped for result in results)
    chosen = restoration.chosen
    warn_of_clipping(clipped, np.dtype(dtype or frames.dtype), results[0].background is not None)
    return {
        "input": task.input,
        "output": task.output,
        "found": found,
        "solver": settings["solver"],
        "seconds": seconds,
        **figures(results, chosen),
        "scale": scale,
        "clipped": clipped,
        "saturated": fmean(parameters.clipped_share for parameters in chosen),
        "tiles": restoration.tiles,
        "volume": None if stack.depth is None else results[0].image.shape[:-1],
        **scores,
        "saved_kernel": task.kernel_output,
        "figure": task.figure,
        "planes": [
            figures([result], [parameters]) for result, parameters in zip(results, chosen, strict=True)
        ]
        if len(results) > 1
        else None,
    }


def _valid(picture: Picture, recipe: Recipe) -> Mask | None:
    valid = picture.valid
    if recipe.mask is None:
        return valid
    from lprestore.files.pictures.masks import mask_for

    mask = mask_for(picture, recipe.mask, recipe.max_pixels)
    return mask if valid is None else mask & valid


def _region(crop: tuple[int, ...] | None, shape: tuple[int, ...]) -> Region:
    if crop is None:
        return whole(shape)
    left, top, width, height = crop
    if left + width > shape[1] or top + height > shape[0]:
        raise InputError(
            f"--crop {left},{top},{width},{height} reaches outside the picture of {shape[1]} x {shape[0]}"
        )
    return range(top, top + height), range(left, left + width)


def _kernel(
    picture: Picture, valid: Mask | None, recipe: Recipe, watch: Watch
) -> tuple[list[Psf], Entry | None]:
    """The kernel for this picture; and where nothing was known of it, what the report says was found."""
    frames = picture.frames
    if isinstance(recipe.kernel, list):
        return recipe.kernel, None
    if recipe.kernel is None:
        from lprestore.api.photographs import found_psf

        psf, found = found_psf(frames, valid, picture.metadata, recipe.settings, watch)
        return [psf], {
            "kind": found.kind,
            "summary": found.summary,
            "kernel": found.name,
            "settings": found.advice,
        }
    from lprestore.api.blind import blind_kernel

    middle = len(frames) // 2
    kernel = blind_kernel(
        frames[middle],
        recipe.kernel,
        recipe.settings,
        watch.progress,
        None if valid is None else valid[middle],
    )
    release(frames)
    return [Psf(kernel)], None


def _truth(task: Task, recipe: Recipe, picture: Picture, region: Region) -> Array | None:
    """The true frames of the region. The reference may show the whole input, or just that region."""
    if recipe.reference is None:
        return None
    path = reference_for(task.input, recipe.reference)
    truth, (planes, *shape) = read_picture(path, recipe.max_pixels), picture.frames.shape
    if list(truth.frames.shape[1:3]) == shape[:2]:
        truth = truth.cropped(*region)
    if truth.frames.shape != (planes, *map(len, region), shape[2]):
        raise InputError(
            f"the reference {path} is {_described(truth)} but the picture is {_described(picture)}; "
            "they must match"
        )
    return truth.frames


def _described(picture: Picture) -> str:
    planes, rows, columns, channels = picture.frames.shape
    stack = f" in {planes} planes" if planes > 1 else ""
    return f"{columns} x {rows} {'gray' if channels == 1 else 'RGB'}{stack}"


def _scores(stack: Stack, truth: Array, restored: Array, given: Array, scale: float) -> dict[str, float]:
    """Means over the planes or volumes. A truth of the picture's own type is taken to be in its units."""
    references = [Reference(each) for each in stack.pieces(truth)]
    ours = repeat(None if truth.dtype == restored.dtype else scale)
    return {
        "psnr": fmean(map(Reference.psnr, references, stack.pieces(restored), ours)),
        "ssim": fmean(map(Reference.ssim, references, stack.pieces(restored), ours)),
        "input_psnr": fmean(map(Reference.psnr, references, stack.pieces(given), ours)),
    }
