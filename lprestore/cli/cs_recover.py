"""`lprestore cs-recover`."""

from pathlib import Path
from typing import Any

import click

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.settings.groups import Group
from lprestore.settings.sensing import ORDER, SCALE, SHAPE, RecoverSettings


@options.command("cs-recover")
@click.argument("measurements", metavar="M.npz")
@options.output("The recovered picture.")
@options.config
@options.setting_flags(RecoverSettings)
@options.flag(
    "--matrix",
    metavar="FILE[:NAME]",
    help="Bare measurements: their matrix (.npy, .npz, .mat).",
    group=Group.BARE,
)
@options.flag(
    "--shape",
    type=options.Parsed(SHAPE),
    help="Bare measurements: the picture's rows and columns.",
    group=Group.BARE,
)
@options.flag(
    "--order",
    type=options.Parsed(ORDER),
    help="Bare measurements: the order of a block's pixels; MATLAB's is column.  [default: row]",
    group=Group.BARE,
)
@options.flag(
    "--block-order",
    type=options.Parsed(ORDER),
    help="Bare measurements: that of the blocks.  [default: --order]",
    group=Group.BARE,
)
@options.flag(
    "--scale",
    type=options.Parsed(SCALE),
    help="Bare measurements: white's value.  [default: a guess]",
    group=Group.BARE,
)
@options.reference
@options.report
@options.max_pixels
@options.overwrite
@options.quiet
def command(
    measurements: str,
    output: Path,
    config: str | None,
    reference: Path | None,
    report: Path | None,
    max_pixels: int,
    overwrite: bool,
    quiet: bool,
    **flags: Any,
) -> None:
    """Recover a picture from a file of cs-sample, or from bare measurements (FILE[:NAME]) and their matrix.

    \b
    lprestore cs-recover photo.npz -o photo.png
    lprestore cs-recover data.mat:y --matrix data.mat:Phi --shape 256x256 --order column -o photo.tif
    """
    from lprestore.api.configure import configure
    from lprestore.api.sensing import load_measurements
    from lprestore.files.output import check_outputs, write_text
    from lprestore.files.picture_io import check_picture_name
    from lprestore.jobs.sensing import recover_to_file
    from lprestore.reports.document import report_json

    console = Console(quiet)
    bare = {name: flags.pop(name) for name in ("matrix", "shape", "order", "block_order", "scale")}
    settings = configure(RecoverSettings, config, options.typed_flags(flags))
    check_picture_name(output)
    check_outputs([output, report], [measurements, bare["matrix"], reference], overwrite)
    loaded = load_measurements(measurements, **bare, max_pixels=max_pixels)
    with console.progress("recovering") as progress:
        entry = recover_to_file(loaded, output, settings, reference, max_pixels, progress)
    if report:
        write_text(report, report_json("cs-recover", settings, [{"input": measurements, **entry}]))
    console.say(f"{measurements} -> {output}")
    console.say(f"  rate {entry['rate']:.3g}, noise {entry['noise']:.3g} (white is {entry['scale']:g})")
    console.say(
        f"  energy {entry['energy']:.5g} after {entry['iterations']} iterations of {entry['solver']} "
        f"({settings['prior']} prior, p = {entry['p']:.3g}), {entry['seconds']:.2f} s"
    )
    if reference:
        console.say(f"  PSNR {entry['psnr']:.2f} dB, SSIM {entry['ssim']:.4f}")
    if entry["clipped"]:
        console.say(f"  {entry['clipped']:,} values clipped to the output's range")
