"""Making a PSF file: from a microscope's optics, or from a picture of beads or stars."""

from pathlib import Path

from lprestore.core.errors import warn, warnings_about
from lprestore.core.iteration import Watch
from lprestore.files.pictures.picture_io import read_picture
from lprestore.files.pictures.settling import Overrides
from lprestore.files.reading import naming
from lprestore.pipeline.instrument_psfs import FEW_STARS, ChannelPsfs, TypedOptics, from_points


def computed_psfs(
    like: Path | None, typed: TypedOptics, axes: str | None, max_pixels: int, watch: Watch
) -> ChannelPsfs:
    picture = read_picture(like, max_pixels, Overrides(axes), watch.part(0, 0.1).progress) if like else None
    stated = picture.metadata.pixel_size if picture else None
    if stated and (size := Overrides(None, typed.pixel_size, typed.z_step).voxel(stated)):
        pairs = {"--pixel-size": (stated.x, size.x), "--z-step": (stated.z, size.z)}
        if flags := [flag for flag, (old, new) in pairs.items() if old and new and abs(new / old - 1) > 0.02]:
            warn(f"{like}: states another voxel size, so give `deblur` the same {' and '.join(flags)}")
    return typed.psfs(picture, like, watch.part(0.1, 1))


def measured_psfs(
    path: Path, sides: tuple[int, ...] | None, typed: Overrides, max_pixels: int, watch: Watch
) -> ChannelPsfs:
    picture = read_picture(path, max_pixels, typed, watch.part(0, 0.1).progress)
    with naming(path), warnings_about(path):
        made = from_points(picture, picture.valid, sides, watch.part(0.1, 1))
        other_axes = set(picture.metadata.plane_axes) - set("ZCQ")
        if any(picture.metadata.length_of(axis) > 1 for axis in other_axes):
            warn("only its first time point or position is measured")
        if made.psfs[0].ndim == 2 and made.fewest_points < FEW_STARS:
            warn(f"only {made.fewest_points} star(s) could be used, which may be galaxies; check the FWHM")
    return made
