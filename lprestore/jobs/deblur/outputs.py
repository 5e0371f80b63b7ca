"""What `deblur` writes beside the picture: the kernel and the figure."""

from collections.abc import Sequence
from pathlib import Path

from lprestore.core.arrays import Array
from lprestore.core.errors import SettingError
from lprestore.files.kernels.psfs import write_psfs
from lprestore.files.kernels.varying_blurs import write_varying
from lprestore.files.output import atomic_path
from lprestore.files.pictures.picture import Picture
from lprestore.pipeline.psfs import Psf
from lprestore.pipeline.stacks import Stack
from lprestore.reports.before_after import BeforeAfter
from lprestore.reports.style import FORMATS
from lprestore.reports.volume_views import Channel, draw_sections

_MOST_CHANNELS = 4


def save_kernel(path: Path, psfs: Sequence[Psf], stack: Stack, picture: Picture) -> None:
    if stack.varying and stack.varying.cells.size > 1:
        write_varying(path, stack.varying, dict(psfs[0].advice))
    else:
        write_psfs(path, stack.kernels, picture.metadata.pixel_size)


def figure_format(path: Path) -> str:
    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise SettingError(f"{path}: a figure's name must end in one of .{', .'.join(FORMATS)}")
    return file_format


def save_figure(
    path: Path, given: Picture, restored: Array, stack: Stack, scale: float, caption: str
) -> None:
    if stack.depth is None:
        drawn = _middle_plane(given, restored, stack, scale, caption).draw(figure_format(path))
    else:
        drawn = draw_sections(
            _first_volumes(given, restored, stack), stack.spacing, caption, figure_format(path)
        )
    with atomic_path(path) as temporary:
        temporary.write_bytes(drawn)


def _first_volumes(given: Picture, restored: Array, stack: Stack) -> list[Channel]:
    """Each channel at the first time point or position."""
    channel = given.metadata.plane_axes.find("C") if stack.channel is None else stack.channel
    volumes = zip(
        stack.places(), stack.pieces(given.frames), stack.pieces(restored), stack.alone(), strict=True
    )
    firsts = [
        (before[..., colour], after[..., colour], own.kernels[colour % len(own.kernels)])
        for place, before, after, own in volumes
        if not any(at for axis, at in enumerate(place) if axis != channel)
        for colour in range(before.shape[-1])
    ]
    names = given.metadata.channel_names
    if len(names) != len(firsts):
        names = tuple(f"channel {number}" for number in range(1, len(firsts) + 1))
    return [Channel(f"{name}:" * (len(firsts) > 1), *each) for name, each in zip(names, firsts, strict=True)][
        :_MOST_CHANNELS
    ]


def _middle_plane(given: Picture, restored: Array, stack: Stack, scale: float, caption: str) -> BeforeAfter:
    middle, metadata = len(restored) // 2, given.metadata
    is_photograph = metadata.developed or restored.shape[3] == 3 or restored.dtype.itemsize == 1
    varies = stack.varying and stack.varying.cells.size > 1 and stack.varying
    return BeforeAfter(
        before=given.frames[middle],
        after=restored[middle],
        kernels=varies or stack.kernels,
        caption=caption,
        white=scale if is_photograph else None,
        is_light=metadata.light == "linear",
    )
