"""A PSF from a file of beads or stars."""

import math
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.files.pictures.metadata import Metadata, PixelSize
from lprestore.files.pictures.picture_io import read_picture
from lprestore.files.pictures.stack_axes import depth_axis
from lprestore.files.reading import naming
from lprestore.jobs.psf import Made
from lprestore.psf.measured import Measurement, in_words, measure_psf

_FEW_STARS = 3


def measure_file(
    path: Path, sides: tuple[int, ...] | None, pixel_size: float | None, z_step: float | None, max_pixels: int
) -> Made:
    """`pixel_size` and `z_step`, in nanometres, beat those that the file states."""
    picture = read_picture(path, max_pixels)
    metadata = picture.metadata
    channels = _channels(picture.frames, metadata)
    valid = [None] * len(channels) if picture.valid is None else _channels(picture.valid, metadata)
    if len(channels) * channels[0].size < picture.frames.size:
        warn(f"{path}: only its first time point or position is measured")
    if sides and len(sides) != channels[0].ndim:
        raise InputError(f"{path}: it is {channels[0].ndim}-D, so --size needs {channels[0].ndim} sides")
    measurements = []
    for number, (pixels, known) in enumerate(zip(channels, valid, strict=True), 1):
        with naming(f"{path}, channel {number}" if len(channels) > 1 else path):
            measurements.append(measure_psf(pixels, sides, known, metadata.white))
    if channels[0].ndim == 2 and (fewest := min(each.used for each in measurements)) < _FEW_STARS:
        warn(f"{path}: only {fewest} star(s) could be used, and a galaxy may pass for one; check the FWHM")
    size = metadata.pixel_size
    if across := (pixel_size and pixel_size / 1e3):
        size = PixelSize(across, across, size.z if size else None)
    if size and z_step:
        size = PixelSize(size.x, size.y, z_step / 1e3)
    return Made([each.psf for each in measurements], list(map(_origin, measurements)), size, metadata.optics)


def _channels(frames: Array, metadata: Metadata) -> list[Array]:
    """Each channel's plane or volume. Every other axis is taken at its start."""
    letters, lengths = metadata.plane_axes, metadata.stack
    depth = depth_axis(letters, lengths)
    kept = [axis == depth or letter in "CQ" for axis, letter in enumerate(letters)]
    shaped = frames.reshape(*lengths, *frames.shape[1:])[tuple(slice(None if keep else 1) for keep in kept)]
    by_colour = np.moveaxis(shaped if depth is None else np.moveaxis(shaped, depth, -4), -1, 0)
    space = by_colour.shape[-2 if depth is None else -3 :]
    return list(by_colour.reshape(by_colour.size // math.prod(space), *space))


def _origin(measurement: Measurement) -> str:
    noun = ("bead" if measurement.psf.ndim == 3 else "star") + "s" * (measurement.used != 1)
    left_out = f"; left out: {in_words(measurement.dropped)}" if measurement.dropped else ""
    return f"{measurement.used} {noun} used{left_out}"
