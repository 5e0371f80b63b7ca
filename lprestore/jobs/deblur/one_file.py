"""Deblurring one file."""

from dataclasses import dataclass
from functools import partial
from itertools import repeat
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError
from lprestore.core.iteration import Progress, Watch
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
from lprestore.pipeline.deblur import Kernel, deblur_picture, warn_of_clipping
from lprestore.pipeline.stacks import Execution, Stack
from lprestore.reports.metrics import Reference
from lprestore.settings.deblur import DeblurSettings

Entry = dict[str, Any]
"""An input's entry in the report."""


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
    kernel: Kernel
    reference: Path | None = None
    mask: str | None = None
    crop: tuple[int, ...] | None = None
    """Left, top, width and height."""
    max_pixels: int = MAX_PIXELS
    workers: Workers = LOCAL


def deblur_file(task: Task, recipe: Recipe, progress: Progress) -> Entry:
    """Read, restore and write one file. Whatever can be wrong with the files is found before the work."""
    picture, settings = read_picture(task.input, recipe.max_pixels), recipe.settings
    frames = picture.frames
    region = _region(recipe.crop, frames.shape[1:])
    kept = picture.cropped(*region)
    dtype = None if settings["dtype"] == "auto" else settings["dtype"]
    check_picture_fits(task.output, kept, dtype)
    valid = _valid(picture, recipe)
    truth = _truth(task, recipe, picture, region)

    def check(stack: Stack) -> None:
        if task.kernel_output:
            check_psfs_fit(task.kernel_output, len(stack.kernels), stack.kernels[0].ndim)

    execution = Execution(region, recipe.workers, partial(scratch.blank, folder=nearest_folder(task.output)))
    outcome = deblur_picture(picture, valid, recipe.kernel, settings, Watch(progress), execution, check)
    restoration, finding = outcome.restoration, outcome.finding
    restored, stack, results = restoration.frames, restoration.stack, restoration.results

    # The picture comes last: once it exists, the task counts as finished.
    if task.kernel_output:
        save_kernel(task.kernel_output, outcome.psfs, stack, picture)
    scale = results[0].scale
    if task.figure:
        caption = task.input.name + (f": found {finding.summary}" if finding else "")
        save_figure(task.figure, kept, restored, stack, scale, caption)
    scores = {} if truth is None else _scores(stack, truth, restored, kept.frames, scale)
    clipped = write_picture(task.output, kept.with_frames(restored), scale, dtype)
    clipped += sum(result.clipped for result in results)
    chosen = restoration.chosen
    warn_of_clipping(clipped, np.dtype(dtype or frames.dtype), results[0].background is not None)
    return {
        "input": task.input,
        "output": task.output,
        "found": finding
        and {
            "kind": finding.kind,
            "summary": finding.summary,
            "kernel": finding.name,
            "settings": finding.advice,
        },
        "solver": settings["solver"],
        "seconds": outcome.seconds,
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
