"""`lprestore cs-sample`."""

from pathlib import Path
from typing import Any

import click

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.settings.schema import Group
from lprestore.settings.sensing import SampleConfig


@options.command("cs-sample")
@click.argument("image", type=options.PATH)
@options.output("The measurement file, an .npz; k-space may also be a .cfl.")
@options.config
@options.setting_flags(SampleConfig)
@options.array(
    "--mask",
    "In place of --rate: the frequencies, pixels or sequencies to measure, where it is not zero.",
    Group.SAMPLING,
)
@options.array(
    "--matrix",
    "In place of --rate: your own matrix, a row a measurement, or a stack of patterns.",
    Group.SAMPLING,
)
@options.array("--sensitivities", "coils: each coil's sensitivity.  [default: a ring of 8]", Group.SAMPLING)
@options.common
def command(
    image: Path, output: Path, config: str | None, max_pixels: int, overwrite: bool, quiet: bool, **flags: Any
) -> None:
    """Take compressed measurements of IMAGE.

    \b
    lprestore cs-sample photo.png --rate 0.25 -o photo.npz
    lprestore cs-sample brain.png --domain fourier --pattern radial --rate 0.2 -o brain.npz
    """
    from lprestore.files.output import check_outputs
    from lprestore.jobs.sensing import files_of, sample_file
    from lprestore.pipeline.configure import configure

    console = Console(quiet)
    own = {name: flags.pop(name) for name in ("mask", "matrix", "sensitivities")}
    settings = configure(SampleConfig, config, options.typed_flags(flags))
    if (settings["rate"] is None) == (own["mask"] is None and own["matrix"] is None):
        raise click.UsageError("give either --rate, such as 0.25, or your own --matrix FILE or --mask FILE")
    check_outputs(files_of(output), files_of(image, *own.values()), overwrite)
    with console.progress("measuring"):
        taken = sample_file(image, output, settings, own, max_pixels)
    console.say(
        f"{image} -> {output}: {taken.values.size:,} measurements, {taken.operator.describe()} "
        f"(rate {taken.rate:.3g}), noise {taken.noise:g}"
    )
