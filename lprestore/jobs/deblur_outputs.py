"""What `deblur` writes beside the picture: the kernel and the figure."""

from collections.abc import Sequence
from pathlib import Path

from lprestore.api.kernels import Psf
from lprestore.api.stacks import Stack
from lprestore.core.arrays import Array
from lprestore.core.errors import SettingError
from lprestore.files.output import atomic_path
from lprestore.files.picture import Picture
from lprestore.files.psfs import write_psfs
from lprestore.files.varying_blurs import write_varying
from lprestore.reports.style import FORMATS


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
    """Of a stack, it shows the middle plane."""
    from lprestore.reports.before_after import BeforeAfter

    middle, metadata = len(restored) // 2, given.metadata
    is_photograph = metadata.developed or restored.shape[3] == 3 or restored.dtype.itemsize == 1
    varies = stack.varying and stack.varying.cells.size > 1 and stack.varying
    figure = BeforeAfter(
        before=given.frames[middle],
        after=restored[middle],
        kernels=varies or [each if each.ndim == 2 else each[len(each) // 2] for each in stack.kernels],
        caption=caption,
        white=scale if is_photograph else None,
        is_light=metadata.light == "linear",
    )
    drawn = figure.draw(figure_format(path))
    with atomic_path(path) as temporary:
        temporary.write_bytes(drawn)
