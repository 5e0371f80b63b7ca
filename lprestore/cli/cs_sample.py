"""`lprestore cs-sample`."""

from pathlib import Path
from typing import Any

import click

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.settings.groups import Group
from lprestore.settings.sensing import BLOCK, RATE, SEED, SampleSettings


@options.command("cs-sample")
@click.argument("image", type=options.PATH)
@options.flag(
    "--rate",
    type=options.Parsed(RATE),
    help="Measurements a pixel, with a Gaussian matrix.",
    group=Group.EVERYDAY,
)
@options.flag(
    "--matrix",
    metavar="FILE[:NAME]",
    help="Your own matrix (.npy, .npz, .mat), a row a measurement.",
    group=Group.SAMPLING,
)
@options.flag(
    "--block",
    type=options.Parsed(BLOCK),
    help="A block's side.  [default: 32, or the matrix's]",
    group=Group.SAMPLING,
)
@options.output("The measurement file, an .npz.")
@options.setting_flags(SampleSettings)
@options.flag(
    "--seed",
    type=options.Parsed(SEED),
    help="Seed of the matrix and the noise.  [default: 0]",
    group=Group.SAMPLING,
)
@options.max_pixels
@options.overwrite
@options.quiet
def command(image: Path, output: Path, max_pixels: int, overwrite: bool, quiet: bool, **flags: Any) -> None:
    """Take compressed measurements of IMAGE, block by block.

    \b
    lprestore cs-sample photo.png --rate 0.25 -o photo.npz
    """
    if (flags["rate"] is None) == (flags["matrix"] is None):
        raise click.UsageError("give either --rate, such as 0.25, or --matrix FILE")
    from lprestore.files.output import check_outputs
    from lprestore.jobs.sensing import sample_file

    console = Console(quiet)
    check_outputs([output], [image, flags["matrix"]], overwrite)
    taken = sample_file(image, output, max_pixels, **options.typed_flags(flags))
    console.say(
        f"{image} -> {output}: {taken.values.size:,} measurements, {len(taken.matrix):,} of each "
        f"{taken.block[1]} x {taken.block[0]} block (rate {taken.rate:.3g}), noise {taken.noise:g}"
    )
