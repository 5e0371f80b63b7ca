"""`lprestore cs-recover`."""

from pathlib import Path
from typing import Any

import click

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.settings.schema import Group
from lprestore.settings.sensing import AXES, ORDER, PATTERN, SCALE, SHAPE, RecoverSettings


@options.command("cs-recover")
@click.argument("measurements", metavar="INPUT")
@options.output("The recovered picture; .cfl and .npy keep a complex one's phase.")
@options.config
@options.setting_flags(RecoverSettings)
@options.array("--mask", "Not zero where a picture, or k-space, is valid.", Group.EVERYDAY)
@options.flag(
    "--invert-mask", is_flag=True, help="The mask is zero where the data is valid.", group=Group.INPUT
)
@options.array("--sensitivities", "k-space: each coil's sensitivity.  [default: an estimate]", Group.INPUT)
@options.value(
    "--axes",
    AXES,
    "k-space: its axes, as in scyx for slices, coils, rows and columns.  [default: a guess]",
    Group.INPUT,
)
@options.array(
    "--matrix",
    "Their matrix, or a stack or folder of patterns; for hadamard, a list of row numbers.",
    Group.BARE,
)
@options.value("--shape", SHAPE, "The picture's rows and columns.", Group.BARE)
@options.value("--pattern", PATTERN, "hadamard: their ordering, one of cs-sample's.", Group.BARE)
@options.value(
    "--order", ORDER, "The order of a block's pixels; MATLAB's is column.  [default: row]", Group.BARE
)
@options.value("--block-order", ORDER, "That of the blocks.  [default: --order]", Group.BARE)
@options.value("--scale", SCALE, "White's value.  [default: a guess]", Group.BARE)
@options.reference
@options.report
@options.common
def command(
    measurements: str, output: Path, config: str | None, overwrite: bool, quiet: bool, **flags: Any
) -> None:
    """Recover a picture from a file of cs-sample, MRI k-space, a picture with holes, or bare measurements.

    \b
    lprestore cs-recover photo.npz -o photo.png
    lprestore cs-recover kspace.cfl -o brain.tif
    lprestore cs-recover scratched.png --mask mask.png -o mended.png
    lprestore cs-recover sums.csv --domain hadamard --pattern zigzag --shape 64x64 -o photo.tif
    lprestore cs-recover data.mat:y --matrix data.mat:Phi --shape 256x256 --order column -o photo.tif
    """
    from dataclasses import fields

    from lprestore.files.measurements.cfl import is_cfl_name
    from lprestore.files.output import check_outputs, write_text
    from lprestore.files.pictures.picture_io import check_picture_name
    from lprestore.jobs.sensing import files_of, recover_to_file
    from lprestore.pipeline.configure import configure
    from lprestore.pipeline.sensing_inputs import Details, load_input
    from lprestore.reports.document import report_json

    console = Console(quiet)
    reference, report = flags.pop("reference"), flags.pop("report")
    given = {field.name: flags.pop(field.name) for field in fields(Details)}
    files = {name: given[name] for name in ("matrix", "mask", "sensitivities")}
    settings = configure(RecoverSettings, config, options.typed_flags(flags))
    if not is_cfl_name(output):
        check_picture_name(output)
    check_outputs([*files_of(output), report], files_of(measurements, reference, *files.values()), overwrite)
    with console.progress("reading"):
        loaded = load_input(measurements, settings["domain"], Details(**given))
    with console.progress("recovering") as progress:
        max_pixels = given["max_pixels"]
        entry, description = recover_to_file(loaded, output, settings, reference, max_pixels, progress)
    if report:
        write_text(report, report_json("cs-recover", settings, [{"input": measurements, **files, **entry}]))
    console.say(f"{measurements} -> {output}: {description}")
    console.say(f"  rate {entry['rate']:.3g}, noise {entry['noise']:.3g} (white is {entry['scale']:g})")
    console.say(
        f"  energy {entry['energy']:.5g} after {entry['iterations']} iterations of {entry['solver']} "
        f"({settings['prior']} prior, p = {entry['p']:.3g}), {entry['seconds']:.2f} s"
    )
    if reference:
        console.say(f"  PSNR {entry['psnr']:.2f} dB, SSIM {entry['ssim']:.4f}")
    if entry["clipped"]:
        console.say(f"  {entry['clipped']:,} values clipped to the output's range")
