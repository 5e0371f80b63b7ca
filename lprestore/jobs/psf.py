"""Making a PSF file: from a microscope's optics, or from a picture of beads or stars."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError, SettingError, warn
from lprestore.files.limits import check_kernel_size
from lprestore.files.pictures.layout import depth_axis, split_channels
from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize
from lprestore.files.pictures.picture_io import read_picture
from lprestore.files.reading import naming
from lprestore.psf.measured.averaging import MeasuredPsf, in_words, measure_psf
from lprestore.psf.optics import Microscope, microscope_psf, usual_shape
from lprestore.settings import psf as kinds
from lprestore.settings.kinds import Kind
from lprestore.settings.schema import parsed

# The highest numerical apertures that such objectives are made with.
_IMMERSIONS = ((0.95, "air"), (1.27, "water"), (math.inf, "oil"))
_USUAL_PINHOLE = 1.0
_USUAL_STOKES_RATIO = 0.93
_FEW_STARS = 3


@dataclass(frozen=True)
class ChannelPsfs:
    psfs: list[Float64]
    """One for each channel."""
    origins: list[str]
    """How each came about, in words."""
    pixel_size: PixelSize | None
    optics: Optics
    gathers_light: bool = False
    """It is 3-D and widefield, so that most of its light is out of focus."""


@dataclass(frozen=True, kw_only=True)
class OpticsFlags:
    """The command's arguments, by the names of its flags. Lengths are in nanometres."""

    like: Path | None
    na: float | None
    wavelength: Sequence[float]
    pixel_size: float | None
    z_step: float | None
    immersion: float | None
    specimen: float | None
    depth: float | None
    confocal: bool | None
    pinhole: float | None
    excitation: Sequence[float]
    flip_z: bool
    size: tuple[int, ...] | None

    def run(self, max_pixels: int) -> ChannelPsfs:
        metadata, stack = _layout(self.like, max_pixels) if self.like else (Metadata(), None)
        known = metadata.pixel_size if metadata.pixel_size and metadata.pixel_size.unit == "um" else None
        across = [self.pixel_size or (known and 1e3 * getattr(known, axis)) for axis in "yx"]
        z_step = self.z_step or (known and known.z and 1e3 * known.z)
        is_volume = len(self.size) == 3 if self.size else bool(self.z_step or (stack and len(stack) == 3))
        na = self.na or metadata.optics.numerical_aperture
        emissions = self.wavelength or metadata.optics.emission_nm
        needed = {
            "--na": na,
            "--wavelength": emissions,
            "--pixel-size": across[0],
            "--z-step": z_step or not is_volume,
        }
        if missing := [flag for flag, value in needed.items() if not value]:
            source = (
                f"; {self.like} does not state that" if self.like else ", or --like a stack that states it"
            )
            raise SettingError(f"give {', '.join(missing)}{source}")
        spacing = tuple(
            self._checked("voxel size", kinds.VOXEL_SIDE, each) for each in [z_step] * is_volume + across
        )
        stack = stack if stack and len(stack) == len(spacing) else None
        middle = stack[0] * spacing[0] / 2 if stack and is_volume else 0.0
        microscopes = self._microscopes(
            self._checked("aperture", kinds.APERTURE, na), emissions, metadata.optics, middle
        )
        shape = self.size or max(usual_shape(each, spacing, stack) for each in microscopes)
        check_kernel_size(shape)
        psfs = [microscope_psf(each, shape, spacing, self.flip_z) for each in microscopes]
        size = PixelSize(spacing[-1] / 1e3, spacing[-2] / 1e3, spacing[0] / 1e3 if is_volume else None)
        optics = _optics(microscopes)
        return ChannelPsfs(
            psfs, list(map(_in_words, microscopes)), size, optics, is_volume and not optics.confocal
        )

    def _microscopes(
        self, na: float, emissions: Sequence[float], stated: Optics, middle: float
    ) -> list[Microscope]:
        usual = next(kinds.MEDIA[name] for most, name in _IMMERSIONS if na <= most)
        immersion = self.immersion or stated.immersion_index or usual
        if na >= immersion:
            raise SettingError(
                f"a numerical aperture of {na:g} needs immersion of a higher index than {immersion:g}; "
                "check --na and --immersion"
            )
        if self.depth and not self.specimen:
            warn("--depth changes nothing while the specimen has the immersion's index; give --specimen too")
        typed = self.pinhole is not None or bool(self.excitation)
        if typed and self.confocal is False:
            raise SettingError(
                "--pinhole and --excitation describe a confocal microscope, not a --widefield one"
            )
        is_confocal = self.confocal if self.confocal is not None else typed or stated.confocal
        excitations = self.excitation or (
            stated.excitation_nm if len(stated.excitation_nm) == len(emissions) else ()
        )
        if excitations and len(excitations) != len(emissions):
            raise SettingError(
                f"give --excitation as often as there are wavelengths: {len(emissions)} time(s)"
            )
        return [
            Microscope(
                na=na,
                wavelength=self._checked("wavelength", kinds.WAVELENGTH, emission),
                immersion_index=immersion,
                specimen_index=self.specimen or immersion,
                depth=(middle if self.specimen else 0.0) if self.depth is None else self.depth,
                pinhole=(_USUAL_PINHOLE if self.pinhole is None else self.pinhole) if is_confocal else None,
                excitation=self._checked("excitation", kinds.WAVELENGTH, excitation) if is_confocal else None,
            )
            for emission, excitation in zip(
                emissions, excitations or [_USUAL_STOKES_RATIO * each for each in emissions], strict=True
            )
        ]

    def _checked(self, name: str, kind: Kind, value: object) -> float:
        """A file's metadata has the same limits as the flags."""
        return float(parsed(kind, f"{self.like}: its {name}", value))


def _layout(path: Path, max_pixels: int) -> tuple[Metadata, tuple[int, ...]]:
    """A file's metadata, and the sides of one of its planes or volumes."""
    picture = read_picture(path, max_pixels)
    metadata = picture.metadata
    depth = depth_axis(metadata.plane_axes, metadata.stack)
    return metadata, (*([] if depth is None else [metadata.stack[depth]]), *picture.frames.shape[1:3])


def _optics(microscopes: Sequence[Microscope]) -> Optics:
    first = microscopes[0]
    excitations = tuple(each.excitation for each in microscopes if each.excitation)
    emissions = tuple(each.wavelength for each in microscopes)
    return Optics(first.na, first.immersion_index, emissions, excitations, first.pinhole is not None)


def _in_words(microscope: Microscope) -> str:
    words = [
        f"NA {microscope.na:g}",
        f"{microscope.wavelength:g} nm",
        f"immersion {microscope.immersion_index:g}",
    ]
    if microscope.specimen_index != microscope.immersion_index:
        words.append(f"specimen {microscope.specimen_index:g} at a depth of {microscope.depth / 1e3:g} um")
    if microscope.pinhole is None:
        return ", ".join(["widefield", *words])
    return ", ".join(
        [
            "confocal",
            *words,
            f"excitation {microscope.excitation:.0f} nm",
            f"pinhole {microscope.pinhole:g} AU",
        ]
    )


def measure_file(
    path: Path, sides: tuple[int, ...] | None, pixel_size: float | None, z_step: float | None, max_pixels: int
) -> ChannelPsfs:
    """`pixel_size` and `z_step`, in nanometres, beat those that the file states."""
    picture = read_picture(path, max_pixels)
    metadata = picture.metadata
    channels = split_channels(picture.frames, metadata, "CQ")
    valid = [None] * len(channels) if picture.valid is None else split_channels(picture.valid, metadata, "CQ")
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
    return ChannelPsfs(
        [each.psf for each in measurements], list(map(_origin, measurements)), size, metadata.optics
    )


def _origin(measurement: MeasuredPsf) -> str:
    noun = ("bead" if measurement.psf.ndim == 3 else "star") + "s" * (measurement.used != 1)
    left_out = f"; left out: {in_words(measurement.dropped)}" if measurement.dropped else ""
    return f"{measurement.used} {noun} used{left_out}"
