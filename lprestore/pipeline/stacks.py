"""Splitting frames into the planes or volumes that are restored one by one, each with its channel's PSF."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import InputError, SettingError, extent, warn, warnings_about
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import Watch
from lprestore.core.paging import copy_into
from lprestore.core.threads import thread_limit
from lprestore.deconvolution.choosing.parameters import Parameters, choose_parameters
from lprestore.deconvolution.restore import Deblurred, restore
from lprestore.deconvolution.tiling.joining import in_sequence
from lprestore.deconvolution.tiling.plan import is_affordable, plan_tiles
from lprestore.deconvolution.tiling.scheduling import LOCAL, Workers, choose_for_planes, restore_planes
from lprestore.deconvolution.tiling.tile import Region, whole, within
from lprestore.estimation.windows import Sampler
from lprestore.files.pictures.layout import channel_axis
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.settling import interleaved_channels
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.pipeline.psfs import Psf
from lprestore.psf.geometry import around_origin, side_by_side
from lprestore.psf.preparation import fit_kernel
from lprestore.settings.deblur import DeblurSettings

_CHOOSING = 0.3
_CROPPED_SIDES = (513, 385, 257, 193, 129, 97, 65, 33)


@dataclass(frozen=True)
class Execution:
    """Which part of a picture is restored, by which workers, and where the result is held."""

    crop: Region | None = None
    """The rows and columns to restore in every plane."""
    workers: Workers = LOCAL
    allocate: Callable[[tuple[int, ...], np.dtype], Array] = np.empty


WHOLE_IN_MEMORY = Execution()


@dataclass(frozen=True)
class Restoration:
    frames: Array
    """In the input's type, or as floats if the `dtype` setting asks for another."""
    stack: "Stack"
    results: list[Deblurred]
    """One for each plane or volume: first all those of the first kernel, then those of the next."""
    chosen: list[Parameters]
    """In the same order."""
    tiles: int

    def combined(self) -> Deblurred:
        """One result for all the frames, with the means of lambda and the noise."""
        kernels, axis = self.stack.kernels, -1 if self.stack.channel is None else 0
        together = in_sequence(self.results) if self.results[1:] else self.results[0]
        kernel = side_by_side(kernels, axis) if kernels[1:] else kernels[0]
        lam, noise = fmean(each.lam for each in self.results), fmean(each.noise for each in self.results)
        return replace(together, image=self.frames, kernel=kernel, lam=lam, noise=noise)


@dataclass(frozen=True)
class Stack:
    """How frames of (planes, rows, columns, colours) meet their kernels."""

    lengths: tuple[int, ...]
    """Of the axes that count the planes."""
    kernels: Sequence[Float64]
    """Fitted: one, or one for each channel."""
    depth: int | None = None
    """The axis of `lengths` that a 3-D PSF blurs along."""
    channel: int | None = None
    """The axis of `lengths` that several kernels share out; without one, they share out the colours."""
    spacing: tuple[float, ...] | None = None
    """A voxel's size on each axis of a volume."""
    varying: VaryingBlur | None = None
    """Where the one kernel is only typical of a blur that varies."""

    def places(self) -> list[tuple[int, ...]]:
        """Where along `lengths` each plane or volume starts, in the order of `pieces`."""
        return list(np.ndindex(*(1 if axis == self.depth else n for axis, n in enumerate(self.lengths))))

    def split(self, frames: Array) -> list[list[Array]]:
        """For each kernel, views of the (*space, colours) that it serves."""
        shaped = frames.reshape(*self.lengths, *frames.shape[1:])
        groups: list[list[Array]] = [[] for _ in self.kernels]
        for place in self.places():
            view = shaped[tuple(slice(None) if axis == self.depth else at for axis, at in enumerate(place))]
            if self.channel is not None or len(groups) == 1:
                groups[0 if self.channel is None else place[self.channel]].append(view)
            else:
                for colour, group in enumerate(groups):
                    group.append(view[..., colour : colour + 1])
        return groups

    def pieces(self, frames: Array) -> list[Array]:
        """Views of every plane or volume, with all its colours."""
        return replace(self, kernels=self.kernels[:1], channel=None).split(frames)[0]

    def alone(self) -> list["Stack"]:
        """For each of `pieces`, a stack of just that one."""
        one = replace(self, lengths=(), channel=None)
        if self.depth is not None:
            one = replace(one, lengths=(self.lengths[self.depth],), depth=0)
        return [
            one if self.channel is None else replace(one, kernels=[self.kernels[place[self.channel]]])
            for place in self.places()
        ]

    def within_memory(self, frames: Array, settings: DeblurSettings) -> "Stack":
        """With PSFs that its volumes can be restored with."""
        shape = self.split(frames)[0][0].shape
        return replace(self, kernels=[affordable_part(each, shape, settings) for each in self.kernels])

    def for_merging(self, shape: tuple[int, ...]) -> "Stack":
        """With its one kernel as a blur over a frame of this shape, which is how the network takes it."""
        if self.kernels[1:] or self.depth is not None:
            raise SettingError(
                "the network restores a photograph with one 2-D kernel; drop it for this picture"
            )
        if self.varying and self.varying.cells.size > 1:
            return self
        odd = np.pad(self.kernels[0], [(0, 1 - side % 2) for side in self.kernels[0].shape])
        return replace(self, varying=VaryingBlur.of_grid(odd[None, None], shape))

    def restore(
        self,
        frames: Array,
        settings: DeblurSettings,
        watch: Watch,
        valid: Mask | None = None,
        execution: Execution = WHOLE_IN_MEMORY,
    ) -> Restoration:
        """Restore each plane or volume, in tiles where it is large. A channel with no blur is only copied."""
        groups, crop = self.split(frames), execution.crop or whole(frames.shape[1:])
        shape = groups[0][0].shape
        region = (*whole(shape)[:-2], *crop)
        tiles = max(len(plan_tiles(shape, kernel, settings, region)) for kernel in self.kernels)
        dtype = frames.dtype if settings["dtype"] == "auto" else np.result_type(frames, np.float32)
        is_one_piece = tiles == 1 and groups[0][0].size == frames.size and not self.varying
        with thread_limit(settings["threads"]):
            if is_one_piece and execution is WHOLE_IN_MEMORY:
                return self._restore_at_once(frames, dtype, settings, watch, valid)
            settings = with_one_scale(settings, frames, valid) if len(groups) > 1 else settings
            out = execution.allocate((len(frames), *map(len, crop), frames.shape[3]), dtype)
            done, workers = Restoration(out, self, [], [], tiles), execution.workers
            served = zip(self.kernels, groups, self.split(out), strict=True)
            for index, (kernel, planes, targets) in enumerate(served):
                # A channel such as transmitted light.
                if kernel.size == 1 and any(each.size > 1 for each in self.kernels):
                    for plane, target in zip(planes, targets, strict=True):
                        copy_into(target, plane[within(region, whole(shape))])
                    continue
                part = watch.part(index / len(groups), (index + 1) / len(groups))
                masks = None if valid is None else self.split(valid)[index]
                choosing = part.part(0, _CHOOSING)
                chosen = choose_for_planes(planes, kernel, settings, masks, self.spacing, choosing)
                part = _after_choosing(part, chosen)
                done.chosen.extend(chosen)
                with warnings_about(f"channel {index + 1}") if groups[1:] else nullcontext():
                    results = restore_planes(
                        planes, kernel, settings, chosen, targets, part, region, workers, self.varying, masks
                    )
                done.results.extend(results)
        return done

    def _restore_at_once(
        self, frames: Array, dtype: np.dtype, settings: DeblurSettings, watch: Watch, valid: Mask | None
    ) -> Restoration:
        """Without tiles, nothing needs to be copied, and `watch.measure` can be shown every iterate."""
        started, (pixels,), (kernel,) = solving_clock(), self.pieces(frames), self.kernels
        mask = None if valid is None else self.pieces(valid)[0]
        choosing = watch.part(0, _CHOOSING)
        parameters = choose_parameters(pixels, kernel, settings, None, mask, self.spacing, choosing)
        watch = _after_choosing(watch, [parameters])
        delay = solving_clock() - started
        result = restore(pixels.astype(dtype, copy=False), kernel, settings, watch, parameters, mask)
        for record in result.history:
            record["seconds"] += delay
        result = replace(result, seconds=result.seconds + delay)
        return Restoration(result.image.reshape(frames.shape), self, [result], [parameters], 1)


def with_one_scale(settings: DeblurSettings, frames: Array, valid: Mask | None) -> DeblurSettings:
    """For frames that are restored apart, but share their white."""
    if settings["scale"] != "auto":
        return settings
    return settings | {"scale": scale_for(frames.dtype, *Sampler(frames, valid).observed_range() or (0, 0))}


def _after_choosing(watch: Watch, chosen: list[Parameters]) -> Watch:
    """Cross-validation has shown a share of the progress. Other choices take no time."""
    is_validated = any(part.held_out for each in chosen for part in (each, *each.channels))
    return watch.part(_CHOOSING, 1) if is_validated else watch


def arrange(picture: Picture, psfs: Sequence[Psf], oversampling: float | str) -> Stack:
    """Match the PSFs to the picture's axes. Whatever does not fit between them is an error here."""
    shape, metadata = picture.frames.shape, picture.metadata
    if psfs[0].values.ndim == 3:
        metadata = _with_interleaving(picture)
        if metadata.depth_axis is None and len(psfs) == 1 and psfs[0].may_be_channels(picture.channel_count):
            warn(f"the {picture.channel_count} planes of {psfs[0].name} are taken for a PSF for each channel")
            psfs = [replace(psfs[0], values=each / each.sum()) for each in psfs[0].values]
    lengths, letters = metadata.stack, metadata.plane_axes
    if shape[3] == 1 and math.prod(lengths) == 1 and len({psf.name for psf in psfs}) == len(psfs) > 1:
        # Scripts override a flag by repeating it.
        warn(f"there are {len(psfs)} kernels for one channel, so the last is used: {psfs[-1].name}")
        psfs = psfs[-1:]
    if len({psf.values.ndim for psf in psfs}) > 1:
        raise InputError("some of the kernels are 3-D and some are 2-D; give one kind")
    depth = _depth(metadata, psfs[0]) if psfs[0].values.ndim == 3 else None
    channel = None
    if len(psfs) not in (1, shape[3]):
        channel = channel_axis(letters, lengths, depth, len(psfs))
        if channel is None:
            count = lengths[letters.index("C")] if "C" in letters else shape[3]
            raise InputError(
                f"there are {len(psfs)} kernels but the picture has {count} channel(s); "
                "give one kernel, or one for each channel"
            )
    space = shape[1:] if depth is None else (lengths[depth], *shape[1:])
    size = metadata.pixel_size
    upright = (psf.in_row_order(metadata.row_order) for psf in psfs)
    kernels = [fit_kernel(psf.at_pixel_size(size, oversampling), space) for psf in upright]
    stack = Stack(lengths, kernels, depth, channel, varying=_varying(psfs, shape))
    size = size if size and size.z else psfs[0].pixel_size
    spacing = (size.z, size.y, size.x) if depth is not None and size and size.z else None
    return replace(stack, spacing=spacing)


def _varying(psfs: Sequence[Psf], shape: tuple[int, ...]) -> VaryingBlur | None:
    if len(psfs) > 1 and any(psf.varying for psf in psfs):
        raise InputError("a blur that varies over the frame serves every channel; give it alone")
    blur = psfs[0].varying
    if blur and blur.cells.size > 1 and blur.picture_shape != shape[1:3]:
        raise InputError(
            f"the blur varies over a frame of {extent(blur.picture_shape)}, but the picture is "
            f"{extent(shape[1:3])}; leave out -k to find this picture's own"
        )
    return blur


def _with_interleaving(picture: Picture) -> Metadata:
    """A volume's pages are split into channels where these plainly take turns."""
    metadata, pages = picture.metadata, len(picture.frames)
    if metadata.axes_are_certain or metadata.plane_axes not in ("Q", "Z") or picture.frames.shape[3] > 1:
        return metadata
    if not (count := interleaved_channels(picture.frames)):
        return metadata
    warn(f"its pages alternate between {count} channels, which are restored apart; --axes ZYX says otherwise")
    return replace(metadata, axes="ZCYX", stack=(pages // count, count))


def _depth(metadata: Metadata, psf: Psf) -> int:
    letters, lengths, depth = metadata.plane_axes, metadata.stack, metadata.depth_axis
    planes = len(psf.values)
    if depth is None:
        lack = "is a single plane" if math.prod(lengths) == 1 else f"has axes {letters}YX and no Z"
        raise InputError(
            f"{psf.name} has {planes} planes, as a 3-D PSF does, but the picture {lack}; "
            f"choose one plane by its number, as in FILE:{planes // 2 + 1}, or give --axes"
        )
    if letters[depth] not in "ZQ":
        warn(f"the file calls its {lengths[depth]} planes channels; a 3-D PSF takes them for z")
    return depth


def affordable_part(psf: Float64, shape: tuple[int, ...], settings: DeblurSettings) -> Float64:
    """The PSF, less as much of its far haze as keeps the tiles of a volume of this shape within memory."""
    if psf.ndim == 2 or settings["tile"] != "auto" or is_affordable(shape, psf, settings):
        return psf
    for side in _CROPPED_SIDES:
        if is_affordable(shape, part := around_origin(psf, (side,) * 3), settings):
            break
    warn(
        f"a PSF of {extent(psf.shape)} leaves too little room in a tile, so its central {extent(part.shape)} "
        f"is used, with {part.sum():.0%} of its light; given the memory, a large --tile uses all of it"
    )
    return part / float(part.sum())
