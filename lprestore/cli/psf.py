"""`lprestore psf`."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.core.errors import extent
from lprestore.settings import psf as kinds
from lprestore.settings.schema import Group

if TYPE_CHECKING:
    from lprestore.files.pictures.metadata import PixelSize

_ALSO_MEASURING = ("size", "pixel_size", "z_step", "axes")
_MEDIA = ", ".join(kinds.MEDIA)
_optics = partial(options.value, group=Group.OPTICS)


@options.command("psf")
@options.output("The PSF: .tif, .fits or .npy.")
@options.file(
    "--from points", "FILE", "Measure it from a stack of beads or a picture of stars.", Group.EVERYDAY
)
@options.file(
    "--like", "STACK", "Compute it for this stack, whose metadata fills in what is not typed.", Group.EVERYDAY
)
@options.value("--na", kinds.APERTURE, "The objective's numerical aperture.")
@options.value(
    "--wavelength", kinds.WAVELENGTH, "Of the emission. Repeat it for each channel.", multiple=True
)
@options.value("--pixel-size", kinds.VOXEL_SIDE, "A pixel's side in the specimen.")
@options.value("--z-step", kinds.VOXEL_SIDE, "The step between planes. Without one, the PSF is 2-D.")
@_optics("--immersion", kinds.Medium(), f"An index, or {_MEDIA}.  [default: as usual for the NA]")
@_optics("--specimen", kinds.Medium(), "The specimen's index or medium.  [default: the immersion's]")
@_optics("--depth", kinds.DEPTH, "Below the coverslip.  [default: the middle of the --like stack, or 0]")
@options.flag(
    "--confocal/--widefield",
    default=None,
    help="The kind of microscope.  [default: as the stack states, or widefield]",
    group=Group.OPTICS,
)
@_optics("--pinhole", kinds.PINHOLE, "A confocal pinhole's diameter, in Airy units.  [default: 1]")
@_optics("--excitation", kinds.WAVELENGTH, "A confocal laser's wavelength, for each channel.", multiple=True)
@options.flag("--flip-z", is_flag=True, help="The stack runs towards the coverslip.", group=Group.OPTICS)
@options.value(
    "--size", kinds.Sides(), "The PSF's sides in pixels.  [default: what the light needs]", Group.OUTPUT
)
@options.axes
@options.threads
@options.common
def command(
    output: Path, points: Path | None, threads: int | None, overwrite: bool, quiet: bool, **given: Any
) -> None:
    """Make the point spread function (PSF) that `deblur -k` takes.

    \b
    lprestore psf --like stack.tif --na 1.4 --wavelength 520 -o psf.tif
    lprestore psf --na 1.4 --wavelength 520 --pixel-size 65 --z-step 200 -o psf.tif
    lprestore psf --from beads.tif -o psf.tif
    """
    max_pixels = given.pop("max_pixels")
    typed = options.typed_flags(given)
    if not (points or typed):
        raise click.UsageError(
            "give --from BEADS_OR_STARS, or the optics: --na, --wavelength and --like STACK"
        )
    if points and (others := [name for name in typed if name not in _ALSO_MEASURING]):
        raise click.UsageError(f"--from measures the PSF, so --{others[0].replace('_', '-')} does not apply")
    from lprestore.core.iteration import Watch
    from lprestore.core.threads import thread_limit
    from lprestore.files.kernels.kernel_io import check_kernel_name, write_psfs
    from lprestore.files.output import check_outputs
    from lprestore.files.pictures.settling import Overrides
    from lprestore.jobs.psf import computed_psfs, measured_psfs
    from lprestore.pipeline.instrument_psfs import TypedOptics
    from lprestore.psf.geometry import psf_widths

    console = Console(quiet)
    check_kernel_name(output)
    check_outputs([output], [points, given["like"]], overwrite)
    axes = given.pop("axes")
    with thread_limit(threads or "auto"), console.progress("making the PSF") as progress:
        if points:
            stated = Overrides(axes, given["pixel_size"], given["z_step"])
            made = measured_psfs(points, given["size"], stated, max_pixels, Watch(progress))
        else:
            made = computed_psfs(given.pop("like"), TypedOptics(**given), axes, max_pixels, Watch(progress))
    write_psfs(output, made.psfs, made.metadata)
    sides = max(each.shape for each in made.psfs)
    sizes, unit = _sizes(made.metadata.pixel_size, len(sides))
    pixels, letters = ("voxels", "x, y, z") if len(sides) == 3 else ("pixels", "x, y")
    console.say(f"{output}: {extent(sides)} {pixels}" + (f" of {extent(sizes)} {unit}" if sizes else ""))
    for psf, origin in zip(made.psfs, made.origins, strict=True):
        widths = psf_widths(psf)
        lengths = [float(f"{width * size:.3g}") for width, size in zip(widths, sizes, strict=False)]
        console.say(f"  {origin}")
        if psf.size == 1:
            continue
        console.say(
            f"  FWHM ({letters}) {extent([round(width, 2) for width in widths])} {pixels}"
            + (f", {extent(lengths)} {unit}" if sizes else "")
        )
        if any(map(math.isnan, widths)):
            console.note("the PSF ends before its light falls to half; raise --size")
    if not points and len(sides) == 3 and any("widefield" in each for each in made.origins):
        console.note(
            "restoring returns the haze to the focus, which may grow too bright for an integer type; "
            "give deblur --dtype float32"
        )


def _sizes(size: "PixelSize | None", dimensions: int) -> tuple[list[float], str]:
    """In the array's order; none unless every axis has one."""
    if size is None or (dimensions == 3 and not size.z):
        return [], ""
    factor, unit = (1e3, "nm") if size.unit == "um" else (1.0, size.unit)
    return [factor * each for each in (size.z or 0.0, size.y, size.x)[-dimensions:]], unit
