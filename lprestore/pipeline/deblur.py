"""Deblurring a picture: find the blur unless it is given, match it to the picture's axes, and restore."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import collected_warnings, warn
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.paging import release
from lprestore.deconvolution.tiling.tile import whole, within
from lprestore.estimation.overlays import margins, overlays
from lprestore.files.pictures.picture import Picture
from lprestore.pipeline.psfs import Psf
from lprestore.pipeline.scientific import InstrumentBlur, instrument_blur, is_scientific
from lprestore.pipeline.stacks import WHOLE_IN_MEMORY, Execution, Restoration, Stack, arrange, with_one_scale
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
    finding: "Finding | InstrumentBlur | None" = None
    """What the blur was found to be, where nothing was known of it."""
    pages: "Sequence[Finding | InstrumentBlur]" = ()
    """Where the pages were judged one by one, what was found in each."""
    is_merged: bool = False
    """Whether the merging network finished the result."""
    drawn_share: float = 0.0
    """The share of the pixels that were taken for bars or stamps, and kept."""
    seconds: float = 0.0

    @property
    def summary(self) -> str | None:
        """What was found, in words."""
        if self.pages:
            return "\n".join(f"on page {number}, {each.summary}" for number, each in enumerate(self.pages, 1))
        return self.finding.summary if self.finding else None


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
    started, frames, metadata = solving_clock(), picture.frames, picture.metadata
    if metadata.developed and settings["linear"] is True:
        warn("a raw file is developed to linear light, so --linear has no sRGB to undo")
        settings = settings | {"linear": False}
    if metadata.white and metadata.light and settings["scale"] == "auto":
        settings = settings | {"scale": metadata.white}
    job = _Job(picture, valid, settings, execution, check)
    if isinstance(kernel, list):
        run = _with_given_kernel(job, kernel, watch)
    elif kernel is not None:
        from lprestore.pipeline.photographs import blind_kernel

        middle, report = len(frames) // 2, watch.part(0, _BLIND_SHARE).progress
        shake = blind_kernel(
            frames[middle], kernel, settings, report, None if valid is None else valid[middle]
        )
        release(frames)
        run = _with_given_kernel(job, [Psf(shake)], watch.part(_BLIND_SHARE, 1))
    elif finding := instrument_blur(picture, valid, watch.part(0, _INSTRUMENT_SHARE)):
        run = replace(job.restored(finding.psfs, watch.part(_INSTRUMENT_SHARE, 1)), finding=finding)
    else:
        if metadata.light == "linear" and settings["linear"] == "auto":
            job = replace(job, settings=settings | {"linear": False})
        run = _photograph(job, watch) if len(frames) == 1 else _page_by_page(job, watch)
    return replace(run, seconds=solving_clock() - started)


@dataclass(frozen=True)
class _Job:
    picture: Picture
    valid: Mask | None
    settings: DeblurSettings
    execution: Execution
    check: Callable[[Stack], None]
    drawn: Mask | None = None
    """(planes, rows, columns, 1): what was drawn after the blur. It is not `valid`, and is kept."""

    def without(self, drawn: Mask | None) -> "_Job":
        if drawn is None:
            return self
        valid = np.broadcast_to(~drawn, self.picture.frames.shape)
        return replace(self, valid=valid, drawn=drawn)

    def restored(self, psfs: list[Psf], watch: Watch) -> DeblurRun:
        frames, settings = self.picture.frames, psfs[0].advised(self.settings)
        stack = arrange(self.picture, psfs, settings["kernel_oversampling"]).within_memory(frames, settings)
        if settings["network"] is True:
            stack = stack.for_merging(frames.shape[1:3])
        self.check(stack)
        restoration = stack.restore(frames, settings, watch, self.valid, self.execution)
        is_merged = settings["network"] is True and stack.kernels[0].size > 1
        if self.drawn is None:
            return DeblurRun(restoration, psfs, is_merged=is_merged)
        kept = np.s_[:, *within(self.execution.crop or whole(frames.shape[1:]), whole(frames.shape[1:]))]
        np.copyto(restoration.frames, frames[kept], where=self.drawn[kept])
        return DeblurRun(restoration, psfs, is_merged=is_merged, drawn_share=float(self.drawn.mean()))


def _with_given_kernel(job: _Job, psfs: list[Psf], watch: Watch) -> DeblurRun:
    """Bars round a photograph are left out, unless a mask says what is valid, or the model is a paper's."""
    settings, frames = job.settings, job.picture.frames
    is_plain = settings["differences"] == "pooled" and settings["boundary"] == "open" and job.valid is None
    if is_plain and psfs[0].values.ndim == 2 and psfs[0].values.size > 1 and not is_scientific(job.picture):
        job = job.without(margins(frames))
    return job.restored(psfs, watch)


def _photograph(job: _Job, watch: Watch) -> DeblurRun:
    from lprestore.pipeline.photographs import found_blur

    pixels = job.picture.frames[0]
    inside, drawn = overlays(pixels) if job.valid is None else (np.s_[:, :], None)
    job = job.without(None if drawn is None else drawn[None])
    valid = None if job.valid is None else job.valid[0]
    finding = found_blur(pixels, valid, inside, job.settings, watch.part(0, _BLIND_SHARE))
    # The network is not stored with a kernel, which would bring it back unasked. Where nothing is to be
    # undone, its path is the one that studies the picture least.
    advice = finding.advice.copy()
    merges = advice.pop("network", finding.kind in ("none", "unknown"))
    job = replace(job, settings=job.settings | {"network": merges})
    return replace(job.restored([Psf.of(finding.blur, advice)], watch.part(_BLIND_SHARE, 1)), finding=finding)


def _page_by_page(job: _Job, watch: Watch) -> DeblurRun:
    """Each page of a scan, or frame of a film, has a blur of its own. The run's kernel is the widest."""
    frames, runs = job.picture.frames, []
    settings = with_one_scale(job.settings, frames, job.valid)

    @cache
    def pages(shape: tuple[int, ...], dtype: np.dtype) -> Array:
        return job.execution.allocate((len(frames), *shape[1:]), dtype)

    def room(page: slice, shape: tuple[int, ...], dtype: np.dtype) -> Array:
        return pages(shape, dtype)[page]

    for index in range(len(frames)):
        page = slice(index, index + 1)
        execution = replace(job.execution, allocate=partial(room, page))
        own = replace(
            job, picture=job.picture.with_frames(frames[page]), settings=settings, execution=execution
        )
        own = own if job.valid is None else replace(own, valid=job.valid[page])
        with collected_warnings() as said:
            runs.append(_photograph(own, watch.part(index / len(frames), (index + 1) / len(frames))))
        for message in said:
            warn(f"page {index + 1}: {message}")
    widest = min(runs, key=lambda run: run.psfs[0].values.max())
    restoration = replace(
        widest.restoration,
        frames=pages(widest.restoration.frames.shape, widest.restoration.frames.dtype),
        stack=replace(widest.restoration.stack, lengths=job.picture.metadata.stack),
        results=[run.restoration.results[0] for run in runs],
        chosen=[run.restoration.chosen[0] for run in runs],
    )
    return replace(widest, restoration=restoration, pages=[run.finding for run in runs if run.finding])


def warn_of_clipping(count: int, dtype: np.dtype, scientific: bool) -> None:
    """A photograph's white stays white. In a measurement, what is clipped is light that is lost."""
    if count and scientific:
        warn(
            f"{count:,} restored value(s) do not fit {dtype} and are clipped, which changes the flux; "
            "--dtype float32 keeps them"
        )
