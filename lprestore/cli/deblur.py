"""`lprestore deblur`."""

from dataclasses import dataclass
from typing import Any

import click

from lprestore.cli import console, options
from lprestore.core.errors import SettingError, extent
from lprestore.settings.deblur import BLIND_SIZE, DeblurSettings
from lprestore.settings.kinds import Integer
from lprestore.settings.psf import VOXEL_SIDE
from lprestore.settings.schema import Group, declared

KERNEL_HELP = (
    "The blur: a kernel or 3-D PSF as FILE or FILE:NAME, or gaussian:SIGMA, gaussian:X,Y,Z, disk:RADIUS, "
    "motion:LENGTH,ANGLE, moffat:FWHM,BETA or airy:RADIUS."
)
KERNELS_HELP = f"{KERNEL_HELP} Repeat it for each channel."
_SATURATED_SHARE = 0.005


@dataclass(frozen=True)
class _Rectangle:
    metavar: str = "X,Y,W,H"

    def parse(self, value: object) -> tuple[int, ...]:
        parts = [part.strip() for part in str(value).split(",")]
        are_numbers = all(part.isdecimal() and len(part) < 12 for part in parts)
        if len(parts) != 4 or not are_numbers or 0 in map(int, parts[2:]):
            raise SettingError(
                f"must be left, top, width and height in pixels, as in 0,0,640,480, not {value!r}"
            )
        return tuple(map(int, parts))


@options.command("deblur")
@click.argument("images", nargs=-1, required=True, type=options.PATH, metavar="IMAGE...")
@options.text(
    "-k --kernel", "KERNEL", f"{KERNELS_HELP}  [default: find the blur]", Group.EVERYDAY, multiple=True
)
@options.value("--blind", BLIND_SIZE, "Estimate a shake kernel of at most SIZE pixels from each picture.")
@options.output("The restored picture; a folder for several inputs.")
@options.config
@options.setting_flags(DeblurSettings)
@options.text(
    "--mask", "FILE", "Not zero where the data is valid. The rest is filled in from around it.", Group.NOISE
)
@options.axes
@options.value(
    "--pixel-size", VOXEL_SIDE, "A pixel's side in the specimen, in place of the file's.", Group.INPUT
)
@options.value("--z-step", VOXEL_SIDE, "The step between planes, in place of the file's.", Group.INPUT)
@options.reference
@options.report
@options.file("--save-kernel", "FILE", "Write the kernel: .txt, .npy, .npz or a picture.")
@options.file("--figure", "FILE", "Draw before, after and the kernels: .png, .svg or .pdf.")
@options.value("--crop", _Rectangle(), "Restore only this region, as a quick preview.")
@options.value("--jobs", Integer(1, 256), "Files at once.  [default: one a thread, up to 4]", Group.LARGE)
@options.text("--scheduler", "ADDRESS", "Solve on the workers of this Dask scheduler.", Group.LARGE)
@options.flag("--resume", is_flag=True, help="Skip inputs whose output is finished.", group=Group.LARGE)
@options.common
def command(config: str | None, quiet: bool, **given: Any) -> int:
    """Restore blurred pictures. IMAGE is a file, or a folder of them.

    \b
    lprestore deblur photo.jpg -o sharp.jpg
    lprestore deblur cells.czi -o cells.ome.tif
    lprestore deblur photo.png -k disk:3 -o sharp.png
    """
    if given["kernel"] and given["blind"]:
        raise click.UsageError("give -k or --blind, not both")
    from lprestore.jobs.deblur.command import DeblurCommand
    from lprestore.pipeline.configure import configure

    terminal = console.Console(quiet)
    flags = {name: given.pop(name) for name in declared(DeblurSettings)}
    settings = configure(DeblurSettings, config, options.typed_flags(flags))
    job = DeblurCommand(**given)
    in_brief = job.is_batch

    def announce(entry: dict[str, Any]) -> None:
        for message in entry.get("warnings") or ():
            console.warning(message)
        if "error" in entry:
            console.error(entry["error"])
        else:
            heading, *figures = _summary(entry)
            in_full = [heading, *(f"  {each}" for each in figures)]
            for line in [f"{heading}: {'; '.join(figures)}"] if in_brief else in_full:
                terminal.say(line)
            is_handled = settings["robust"] is True or entry["found"] or entry["reason"]
            if entry["saturated"] > _SATURATED_SHARE and not is_handled:
                terminal.note(
                    f"{entry['input']}: {entry['saturated']:.1%} of the pixels are clipped highlights; "
                    "--robust stops them from ringing"
                )

    with terminal.progress("deblurring") as progress:
        entries = job.run(settings, progress, announce)
    failed, skipped = (sum(key in entry for entry in entries) for key in ("error", "skipped"))
    if in_brief or skipped:
        restored = len(entries) - failed - skipped
        terminal.say(f"{restored} restored, {skipped} finished earlier, {failed} failed")
    return 1 if failed else 0


def _summary(entry: dict[str, Any]) -> list[str]:
    planes = len(entry["planes"] or [entry])
    counts = (planes, "volumes" if entry.get("volume") else "planes"), (entry["tiles"], "tiles")
    pieces = [f"{count} {noun}" for count, noun in counts if count > 1]
    if entry.get("volume"):
        pieces.insert(planes > 1, f"{extent(entry['volume'])} voxels")
    method = "Richardson-Lucy" if entry["held_out"] is not None and not entry["prior"] else entry["solver"]
    lines = [
        f"{entry['input']} -> {entry['output']}" + (f" ({', '.join(pieces)})" if pieces else ""),
        f"noise {entry['noise']:.3g}, lambda {entry['lambda']:.3g} (white is {entry['scale']:g})",
        f"energy {entry['energy']:.5g} after {entry['iterations']} iterations of {method}, "
        f"{entry['seconds']:.2f} s",
    ]
    lines[1:1] = _model_lines(entry)
    if found := entry.get("found"):
        lines[1:] = [*f"found {found['summary']}".splitlines(), *(lines[1:] if entry["iterations"] else ())]
    if entry.get("network"):
        lines.append("finished by the merging network; --no-network gives one lp restoration")
    if entry.get("drawn") and entry["iterations"]:
        lines.append(
            f"{entry['drawn']:.1%} of the picture is bars or lettering drawn after the blur, and is kept"
        )
    if "psnr" in entry:
        lines.append("PSNR {psnr:.2f} dB (input {input_psnr:.2f} dB), SSIM {ssim:.4f}".format_map(entry))
    if entry["clipped"]:
        lines.append(f"{entry['clipped']:,} values clipped; a .tif with --dtype float32 keeps them")
    return lines


def _model_lines(entry: dict[str, Any]) -> list[str]:
    """Why the constrained solver ran, and what it measured."""
    lines = ["exact zeros are taken for a fill with no data, and are kept"] if entry["zero_fill"] else []
    if entry["reason"]:
        lines.append(f"restored under constraints, for {entry['reason']}")
    for number, part in enumerate(entry["channels"] or [entry], 1):
        names = ("gain", "background", "noise", "lambda") if entry["channels"] else ("gain", "background")
        if figures := ", ".join(f"{name} {part[name]:.4g}" for name in names if part[name] is not None):
            lines.append(f"channel {number}: {figures}" if entry["channels"] else figures)
    if entry["held_out"] is not None:
        lines.append(f"held-out score {entry['held_out']:.3g} (input {entry['input_held_out']:.3g}, noise 1)")
    return lines
