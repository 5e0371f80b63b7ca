"""`lprestore blur`."""

from pathlib import Path

import click

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.cli.deblur import KERNEL_HELP
from lprestore.settings.deblur import BlurSettings, DeblurSettings
from lprestore.settings.groups import Group
from lprestore.settings.schema import complete

_KERNEL_MENDS = ("recentre_kernel", "remove_kernel_offset")


@options.command("blur")
@click.argument("image", type=options.PATH)
@options.flag("-k", "--kernel", required=True, metavar="KERNEL", help=KERNEL_HELP, group=Group.EVERYDAY)
@options.output("The blurred picture.")
@options.setting_flags(BlurSettings)
@options.setting_flags(DeblurSettings, without=DeblurSettings.__annotations__.keys() - _KERNEL_MENDS)
@options.max_pixels
@options.overwrite
@options.quiet
def command(
    image: Path, kernel: str, output: Path, max_pixels: int, overwrite: bool, quiet: bool, **flags: object
) -> None:
    """Blur IMAGE and add noise, to make test input."""
    from lprestore.api.deblur import load_kernel
    from lprestore.files.output import check_outputs
    from lprestore.files.picture_io import check_picture_name
    from lprestore.files.reading import naming, split_choice
    from lprestore.jobs.blur import blur_file

    console = Console(quiet)
    mends = complete(DeblurSettings, {name: flags.pop(name) for name in _KERNEL_MENDS})
    settings = complete(BlurSettings, options.typed_flags(flags))
    check_picture_name(output)
    check_outputs([output], [image, kernel], overwrite)
    with naming(split_choice(kernel)[0]):
        loaded = load_kernel(kernel, mends)
    figures = blur_file(image, output, loaded, settings, max_pixels)
    console.say(
        f"{image} -> {output}: kernel {loaded.shape[1]} x {loaded.shape[0]}, "
        f"noise {settings['noise']:g} of {figures['scale']:g}, {figures['clipped']:,} values clipped"
    )
