"""Deblurring one file: reading it, writing its outputs, and its entry in the report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.errors import InputError, warn
from lprestore.core.iteration import Progress, Watch
from lprestore.core.paging import value_range
from lprestore.deconvolution.choosing.parameters import Parameters
from lprestore.deconvolution.restore import Deblurred
from lprestore.deconvolution.tiling.scheduling import LOCAL, Workers
from lprestore.deconvolution.tiling.tile import Region, whole
from lprestore.files import scratch
from lprestore.files.kernels.kernel_io import check_psfs_fit, write_psfs
from lprestore.files.kernels.varying_blurs import write_varying
from lprestore.files.limits import MAX_PIXELS
from lprestore.files.output import nearest_folder, write_bytes
from lprestore.files.pictures.conversion import in_own_units
from lprestore.files.pictures.formats import WRITABLE, suffix_of
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.picture_io import check_picture_fits, read_picture, write_picture
from lprestore.files.pictures.settling import NO_OVERRIDES, Overrides
from lprestore.jobs.naming import figure_format, reference_for
from lprestore.pipeline.deblur import Kernel, deblur_picture, warn_of_clipping
from lprestore.pipeline.psfs import MOST_CHANNELS, Psf
from lprestore.pipeline.scientific import InstrumentBlur
from lprestore.pipeline.stacks import Execution, Stack
from lprestore.reports.before_after import BeforeAfter
from lprestore.reports.metrics import Reference
from lprestore.reports.volume_views import Channel, draw_sections
from lprestore.settings.deblur import DeblurSettings

if TYPE_CHECKING:
    from lprestore.blind.finding import Finding

Entry = dict[str, Any]
"""An input's entry in the report."""

# The share of the progress bar that reading takes, and also writing.
_FILE_SHARE = 0.03


@dataclass(frozen=True)
class Task:
    input: Path
    output: Path
    kernel_output: Path | None = None
    figure: Path | None = None


@dataclass(frozen=True)
class Recipe:
    """What is done to every input."""

    settings: DeblurSettings
    kernel: Kernel
    reference: Path | None = None
    mask: str | None = None
    crop: tuple[int, ...] | None = None
    """Left, top, width and height."""
    typed: Overrides = NO_OVERRIDES
    max_pixels: int = MAX_PIXELS
    workers: Workers = LOCAL


def deblur_file(task: Task, recipe: Recipe, progress: Progress) -> Entry:
    """Read, restore and write one file. Whatever can be wrong with the files is found before the work."""
    watch, settings = Watch(progress), recipe.settings
    picture = read_picture(task.input, recipe.max_pixels, recipe.typed, watch.part(0, _FILE_SHARE).progress)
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
    restoring = watch.part(_FILE_SHARE, 1 - _FILE_SHARE)
    outcome = deblur_picture(picture, valid, recipe.kernel, settings, restoring, execution, check)
    restoration, finding = outcome.restoration, outcome.finding
    restored, stack, results = restoration.frames, restoration.stack, restoration.results

    # The picture comes last: once it exists, the task counts as finished.
    if task.kernel_output:
        _save_kernel(task.kernel_output, outcome.psfs, stack, picture)
    scale = results[0].scale
    if task.figure:
        caption = task.input.name + (f": found {finding.summary.splitlines()[0]}" if finding else "")
        _save_figure(task.figure, kept, restored, stack, scale, caption)
    scores = {} if truth is None else _scores(stack, truth, restored, kept.frames, scale)
    result = _calibrated(kept, outcome.psfs[0], task.output, settings).with_frames(restored)
    rounded = 0
    if dtype is None and restored.dtype != frames.dtype:
        result, rounded = in_own_units(result, _holding_type(restored, frames.dtype, task.output))
    writing = watch.part(1 - _FILE_SHARE, 1).progress or progress
    clipped = write_picture(task.output, result, scale, dtype, writing)
    clipped += rounded + sum(each.clipped for each in results)
    chosen = restoration.chosen
    warn_of_clipping(clipped, np.dtype(dtype or result.frames.dtype), results[0].background is not None)
    pages = list(map(_found, outcome.pages)) or None
    planes = (_figures([each], [parameters]) for each, parameters in zip(results, chosen, strict=True))
    return {
        "input": task.input,
        "output": task.output,
        "found": finding and _found(finding) | {"summary": outcome.summary, "pages": pages},
        "network": outcome.is_merged or None,
        "drawn": outcome.drawn_share or None,
        "solver": settings["solver"],
        "seconds": outcome.seconds,
        **_figures(results, chosen),
        "scale": scale,
        "clipped": clipped,
        "saturated": fmean(parameters.clipped_share for parameters in chosen),
        "tiles": restoration.tiles,
        "volume": None if stack.depth is None else results[0].image.shape[:-1],
        **scores,
        "saved_kernel": task.kernel_output,
        "figure": task.figure,
        "planes": list(planes) if len(results) > 1 else None,
    }


def _found(finding: "Finding | InstrumentBlur") -> Entry:
    entry: Entry = {"kind": finding.kind, "summary": finding.summary}
    entry |= {"kernel": finding.name, "settings": finding.advice}
    if not isinstance(finding, InstrumentBlur):
        entry |= {"confidence": finding.confidence, "candidates": finding.candidates}
    return entry


def _calibrated(picture: Picture, psf: Psf, output: Path, settings: DeblurSettings) -> Picture:
    """A PSF that is used as it is has the picture's voxels, so its size stands in where the file has none."""
    own, size = picture.metadata.pixel_size, psf.pixel_size
    if size is None or size.unit != "um" or settings["kernel_oversampling"] not in ("auto", 1):
        return picture
    if suffix_of(output) == ".npy" or not WRITABLE[suffix_of(output)].stacks:
        return picture
    return picture.with_metadata(pixel_size=replace(own, z=own.z or size.z) if own else size)


def _holding_type(restored: Array, own: np.dtype, output: Path) -> np.dtype:
    """The input's type if the result fits it, and else the next larger one that the format can store."""
    (low, peak), stored = value_range(restored), WRITABLE[suffix_of(output)]
    if own.kind == "f" or not stored.stacks:
        return own
    if round(low) < np.iinfo(own).min:
        warn(f"the result falls to {low:.4g}, too low for {own}, so it is written as float32")
        return np.dtype(np.float32)
    if peak <= np.iinfo(own).max:
        return own
    wider = np.dtype(np.uint16 if own == np.uint8 and peak < 2**16 else np.float32)
    warn(f"the result reaches {peak:.4g}, too high for {own}, so it is written as {wider}")
    return wider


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
    truth, (planes, *shape) = read_picture(path, recipe.max_pixels, recipe.typed), picture.frames.shape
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


def _figures(results: Sequence[Deblurred], chosen: Sequence[Parameters]) -> dict[str, Any]:
    parts = [part for parameters in chosen for part in parameters.channels or [parameters]]
    reasons = (words for part in parts if part.model for words in part.model.diagnosis.reason.split(", "))
    apart = all(parameters.channels for parameters in chosen)
    by_channel = zip(*(each.channels for each in chosen), strict=True)
    return {
        **_model(parts),
        "energy": sum(result.energy for result in results),
        "iterations": max(result.iterations for result in results),
        "reason": ", ".join(dict.fromkeys(reasons)) or None,
        "prior": next((part.model.prior for part in parts if part.model and part.model.regularised), None),
        "zero_fill": any(part.zero_fill for part in parts) or None,
        "channels": list(map(_model, by_channel)) if apart else None,
    }


def _model(chosen: Sequence[Parameters]) -> dict[str, Any]:
    models = {each.model.diagnosis.noise_model for each in chosen if each.model} - {"gaussian"}
    return {
        "lambda": fmean(each.lam for each in chosen),
        "noise": fmean(each.noise for each in chosen),
        "noise_model": min(models, default="gaussian"),
        "gain": _mean(each.gain for each in chosen),
        "background": _mean(each.background for each in chosen),
        "held_out": _mean(each.held_out.result for each in chosen if each.held_out),
        "input_held_out": _mean(each.held_out.input for each in chosen if each.held_out),
    }


def _mean(values: Iterable[float | None]) -> float | None:
    known = [each for each in values if each is not None]
    return fmean(known) if known else None


def _save_kernel(path: Path, psfs: Sequence[Psf], stack: Stack, picture: Picture) -> None:
    if stack.varying and stack.varying.cells.size > 1:
        write_varying(path, stack.varying, dict(psfs[0].advice))
    else:
        write_psfs(path, stack.kernels, picture.metadata)


def _save_figure(
    path: Path, given: Picture, restored: Array, stack: Stack, scale: float, caption: str
) -> None:
    if stack.depth is None:
        drawn = _middle_plane(given, restored, stack, scale, caption).draw(figure_format(path))
    else:
        volumes = _first_volumes(given, restored, stack)
        drawn = draw_sections(volumes, stack.spacing, caption, figure_format(path))
    write_bytes(path, drawn)


def _first_volumes(given: Picture, restored: Array, stack: Stack) -> list[Channel]:
    """Each channel at the first time point or position."""
    channel = given.metadata.plane_axes.find("C") if stack.channel is None else stack.channel
    befores, afters = stack.pieces(given.frames), stack.pieces(restored)
    volumes = zip(stack.places(), befores, afters, stack.alone(), strict=True)
    firsts = [
        (before[..., colour], after[..., colour], own.kernels[colour % len(own.kernels)])
        for place, before, after, own in volumes
        if not any(at for axis, at in enumerate(place) if axis != channel)
        for colour in range(before.shape[-1])
    ]
    names = given.metadata.channel_names
    if len(names) != len(firsts):
        names = tuple(f"channel {number}" for number in range(1, len(firsts) + 1))
    shown = list(zip(names, firsts, strict=True))[:MOST_CHANNELS]
    return [Channel(f"{name}:" * (len(firsts) > 1), *each) for name, each in shown]


def _middle_plane(given: Picture, restored: Array, stack: Stack, scale: float, caption: str) -> BeforeAfter:
    middle, metadata = len(restored) // 2, given.metadata
    is_photograph = metadata.developed or restored.shape[3] == 3 or restored.dtype.itemsize == 1
    varies = stack.varying and stack.varying.cells.size > 1 and stack.varying
    kernels, white = varies or stack.kernels, scale if is_photograph else None
    is_light = metadata.light == "linear"
    return BeforeAfter(given.frames[middle], restored[middle], kernels, caption, white, is_light)
