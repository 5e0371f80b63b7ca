"""Splitting frames into the planes or volumes that are restored one by one, each with its channel's PSF."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lprestore.api.kernels import Psf
from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError, warn
from lprestore.core.intensity import scale_for
from lprestore.core.iteration import Watch
from lprestore.core.text import extent
from lprestore.deconvolution.choosing.parameters import Parameters
from lprestore.deconvolution.restore import Deblurred
from lprestore.deconvolution.tiling.plan import plan_tiles
from lprestore.deconvolution.tiling.scheduling import LOCAL, Workers, choose_for_planes, restore_planes
from lprestore.deconvolution.tiling.tile import Region, whole
from lprestore.estimation.windows import Sampler
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.stack_axes import channel_axis, depth_axis
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.psf.cropping import affordable_part
from lprestore.psf.preparation import fit_kernel
from lprestore.settings.deblur import DeblurSettings


@dataclass(frozen=True)
class Restoration:
    """With a result and a set of parameters for each plane or volume, kernel by kernel."""

    results: list[Deblurred]
    chosen: list[Parameters]
    tiles: int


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

    def restore(
        self,
        frames: Array,
        out: Array,
        settings: DeblurSettings,
        watch: Watch,
        crop: Region | None = None,
        workers: Workers = LOCAL,
        valid: Array | None = None,
    ) -> Restoration:
        """Restore the rows and columns of `crop`, in every plane, into `out`."""
        groups, targets = self.split(frames), self.split(out)
        shape = groups[0][0].shape
        region = (*whole(shape)[:-2], *(crop or whole(shape)[-2:]))
        tiles = max(len(plan_tiles(shape, kernel, settings, region)) for kernel in self.kernels)
        if len(groups) > 1 and settings["scale"] == "auto":
            settings = settings | {
                "scale": scale_for(frames.dtype, *(Sampler(frames, valid).observed_range() or (0, 0)))
            }
        done = Restoration([], [], tiles)
        for index, kernel in enumerate(self.kernels):
            planes, part = groups[index], watch.part(index / len(groups), (index + 1) / len(groups))
            masks = None if valid is None else self.split(valid)[index]
            chosen = choose_for_planes(planes, kernel, settings, masks, self.spacing)
            results = restore_planes(
                planes, kernel, settings, chosen, targets[index], part, region, workers, self.varying, masks
            )
            done.chosen.extend(chosen)
            done.results.extend(results)
        return done


def arrange(
    shape: tuple[int, ...], metadata: Metadata, psfs: Sequence[Psf], oversampling: float | str
) -> Stack:
    """For frames of this shape. Whatever does not fit between them and the PSFs is an error here."""
    lengths, letters = metadata.stack, metadata.plane_axes
    if math.prod(lengths) != shape[0]:
        lengths, letters = (shape[0],), "Q"
    if shape[3] == 1 and math.prod(lengths) == 1 and len({psf.name for psf in psfs}) == len(psfs) > 1:
        # Scripts override a flag by repeating it.
        warn(f"there are {len(psfs)} kernels for one channel, so the last is used: {psfs[-1].name}")
        psfs = psfs[-1:]
    if len({psf.values.ndim for psf in psfs}) > 1:
        raise InputError("some of the kernels are 3-D and some are 2-D; give one kind")
    depth = _depth(letters, lengths, psfs[0]) if psfs[0].values.ndim == 3 else None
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
    kernels = [fit_kernel(psf.at_pixel_size(size, oversampling), space) for psf in psfs]
    stack = Stack(lengths, kernels, depth, channel, varying=_varying(psfs, shape))
    size = size if size and size.z else psfs[0].pixel_size
    return (
        replace(stack, spacing=(size.z, size.y, size.x)) if depth is not None and size and size.z else stack
    )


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


def _depth(letters: str, lengths: tuple[int, ...], psf: Psf) -> int:
    depth, planes = depth_axis(letters, lengths), len(psf.values)
    if depth is None:
        lack = "is a single plane" if math.prod(lengths) == 1 else f"has axes {letters}YX and no Z"
        raise InputError(
            f"{psf.name} has {planes} planes, as a 3-D PSF does, but the picture {lack}; "
            f"choose one plane by its number, as in FILE:{planes // 2 + 1}"
        )
    if letters[depth] not in "ZQ":
        warn(f"the file calls its {lengths[depth]} planes channels; a 3-D PSF takes them for z")
    return depth
