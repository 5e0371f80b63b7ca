"""`lprestore blur`."""

from pathlib import Path
from typing import Any

import click

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.cli.deblur import KERNELS_HELP
from lprestore.core.errors import extent
from lprestore.settings.blur import BlurSettings
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import Group, complete

_KERNEL_SETTINGS = ("recentre_kernel", "remove_kernel_offset", "kernel_oversampling")


@options.command("blur")
@click.argument("image", type=options.PATH)
@options.text("-k --kernel", "KERNEL", KERNELS_HELP, Group.EVERYDAY, required=True, multiple=True)
@options.output("The blurred picture.")
@options.setting_flags(BlurSettings)
@options.setting_flags(DeblurSettings, without=DeblurSettings.__annotations__.keys() - _KERNEL_SETTINGS)
@options.axes
@options.common
def command(
    image: Path, kernel: tuple[str, ...], output: Path, overwrite: bool, quiet: bool, **flags: Any
) -> None:
    """Blur IMAGE and add noise, to make test input."""
    from lprestore.files.output import check_outputs
    from lprestore.files.pictures.picture_io import check_picture_name
    from lprestore.jobs.blur import blur_file
    from lprestore.pipeline.psfs import load_psfs

    console = Console(quiet)
    axes, max_pixels = flags.pop("axes"), flags.pop("max_pixels")
    kernel_settings = complete(DeblurSettings, {name: flags.pop(name) for name in _KERNEL_SETTINGS})
    settings = complete(BlurSettings, options.typed_flags(flags))
    check_picture_name(output)
    check_outputs([output], [image, *kernel], overwrite)
    psfs = load_psfs(kernel, kernel_settings)
    with console.progress("blurring") as progress:
        oversampling = kernel_settings["kernel_oversampling"]
        figures = blur_file(image, output, psfs, settings, oversampling, max_pixels, axes, progress)
    console.say(
        f"{image} -> {output}: kernel {extent(psfs[0].values.shape)}, "
        + (f"photons of {figures['gain']:g}, " if figures["gain"] else "")
        + f"noise {settings['noise']:g} of {figures['scale']:g}, {figures['clipped']:,} values clipped"
    )
