"""Sampling one picture file, and recovering one."""

from pathlib import Path
from typing import Any

from lprestore.api.sensing import cs_sample, recover_measurements
from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.core.iteration import Progress, Watch
from lprestore.files.measurements import write_measurements
from lprestore.files.picture import Picture
from lprestore.files.picture_io import read_picture, write_picture
from lprestore.files.reading import naming
from lprestore.reports.metrics import Reference
from lprestore.sensing.measurements import Measurements
from lprestore.settings.sensing import RecoverSettings


def sample_file(source: Path, output: Path, max_pixels: int, **arguments: Any) -> Measurements:
    """`arguments` are those of `cs_sample`."""
    picture = read_picture(source, max_pixels)
    if picture.alpha is not None:
        warn(f"{source}: the alpha channel is not measured")
    measurements = cs_sample(_only_plane(source, picture), **arguments)
    write_measurements(output, measurements)
    return measurements


def recover_to_file(
    measurements: Measurements,
    output: Path,
    settings: RecoverSettings,
    reference: Path | None,
    max_pixels: int,
    progress: Progress,
) -> dict[str, Any]:
    """Returns the report's entry, but for its input."""
    truth = None
    if reference:
        truth = Reference(_only_plane(reference, read_picture(reference, max_pixels)))
        with naming(reference):
            truth.check_shape(measurements.shape)
    result = recover_measurements(measurements, settings, Watch(progress))
    clipped = result.clipped + write_picture(output, Picture.of(result.image), result.scale)
    return {
        "output": output,
        "solver": settings["solver"],
        "p": result.p,
        "rate": measurements.rate,
        "noise": result.noise,
        "scale": result.scale,
        "energy": result.energy,
        "iterations": result.iterations,
        "seconds": result.seconds,
        "clipped": clipped,
        **(truth.scores(result.image, result.scale) if truth else {}),
    }


def _only_plane(path: Path, picture: Picture) -> Array:
    if len(picture.frames) > 1:
        raise InputError(
            f"{path}: is a stack of {len(picture.frames)} planes; save the one to measure by itself"
        )
    plane: Array = picture.frames[0]
    return plane[..., 0] if plane.shape[2] == 1 else plane
