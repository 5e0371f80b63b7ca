"""A PSF for each channel of a picture: computed from the optics, or measured from its beads or stars."""

import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from lprestore.core.arrays import Float64, Mask
from lprestore.core.errors import InputError, SettingError, warn
from lprestore.core.iteration import Watch
from lprestore.files.limits import check_kernel_size
from lprestore.files.pictures.layout import split_channels
from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize
from lprestore.files.pictures.optics import TRANSMITTED
from lprestore.files.pictures.picture import Picture
from lprestore.files.reading import naming
from lprestore.psf.optics import AIRY_DIAMETER, Microscope, microscope_psf, usual_shape
from lprestore.settings import psf as kinds
from lprestore.settings.kinds import Kind
from lprestore.settings.schema import parsed

FEW_STARS = 3
"""Fewer may be galaxies."""

# The highest numerical apertures that such objectives are made with.
_IMMERSIONS = ((0.95, "air"), (1.27, "water"), (math.inf, "oil"))
_USUAL_PINHOLE = 1.0
_USUAL_STOKES_RATIO = 0.93
_COARSE_DEPTHS = 4
_MODELLED = ("widefield", "confocal", None)


@dataclass(frozen=True)
class ChannelPsfs:
    psfs: list[Float64]
    """That of a channel which is to be left as it is has a single entry."""
    origins: list[str]
    """How each came about, in words."""
    metadata: Metadata
    """The pixel size, optics and row order that they are for."""
    fewest_points: int = 0
    usable_share: float = 0.0
    """Of the beads or stars in a channel: how many were averaged, and what share of those found."""


def from_points(
    picture: Picture, valid: Mask | None, sides: tuple[int, ...] | None, watch: Watch
) -> ChannelPsfs:
    """From the first time point and position."""
    from lprestore.psf.measured.averaging import measure_psf

    metadata, found = picture.metadata, []
    channels = split_channels(picture.frames, metadata, "CQ")
    masks = [None] * len(channels) if valid is None else split_channels(valid, metadata, "CQ")
    if sides and len(sides) != channels[0].ndim:
        raise InputError(f"it is {channels[0].ndim}-D, so --size needs {channels[0].ndim} sides")
    for index, (pixels, known) in enumerate(zip(channels, masks, strict=True)):
        part = watch.part(index / len(channels), (index + 1) / len(channels))
        with naming(f"channel {index + 1}") if channels[1:] else nullcontext():
            found.append(measure_psf(pixels, sides, known, metadata.white, part))
    origins = _labelled([each.words for each in found], metadata)
    worst = min(found, key=lambda each: each.used)
    return ChannelPsfs([each.psf for each in found], origins, metadata, worst.used, worst.usable_share)


@dataclass(frozen=True, kw_only=True)
class TypedOptics:
    """The flags of `lprestore psf`, which beat what a file states. Lengths are in nanometres."""

    na: float | None = None
    wavelength: Sequence[float] = ()
    pixel_size: float | None = None
    z_step: float | None = None
    immersion: float | None = None
    specimen: float | None = None
    depth: float | None = None
    confocal: bool | None = None
    pinhole: float | None = None
    excitation: Sequence[float] = ()
    flip_z: bool = False
    size: tuple[int, ...] | None = None

    def psfs(self, like: Picture | None, name: object, watch: Watch) -> ChannelPsfs:
        """For the voxels, the extent and the optics of the picture `like`, which errors call `name`."""
        metadata = like.metadata if like else Metadata()
        planes = [] if metadata.depth_axis is None else [metadata.stack[metadata.depth_axis]]
        known = {axis: 1e3 * step for axis, step in metadata.voxel_um.items()}
        across, z_step = [self.pixel_size or known.get(axis) for axis in "YX"], self.z_step or known.get("Z")
        is_volume = len(self.size) == 3 if self.size else bool(self.z_step or planes)
        channels = self._channels(metadata.optics or (Optics(),))
        if not (usable := [each for each in channels if each.modality in _MODELLED]):
            raise InputError(
                f"there is no model here of the PSF in {channels[-1].modality}; measure it with "
                "`lprestore psf --from BEADS`, or approximate it with `psf --like FILE --confocal`"
            )
        needed = {
            "--na": any(each.numerical_aperture for each in usable),
            "--wavelength": any(each.emission_nm for each in usable),
            "--pixel-size": across[0],
            "--z-step": z_step or not is_volume,
        }
        if missing := [flag for flag, value in needed.items() if not value]:
            source = f"; {name} does not state that" if like else ", or --like a stack that states it"
            raise SettingError(f"give {', '.join(missing)}{source}")
        sides = [z_step] * is_volume + across
        spacing = tuple(_checked("voxel size", kinds.VOXEL_SIDE, each) for each in sides)
        stack = (*planes, *like.frames.shape[1:3]) if like and len(planes) == is_volume else None
        microscopes = [self._microscope(each, sum(planes) * is_volume * spacing[0] / 2) for each in channels]
        for doubt in dict.fromkeys(self._doubts(channels, microscopes, spacing)):
            warn(doubt)
        psfs = [np.ones([1] * len(spacing))] * len(channels)
        for index, own in enumerate(microscopes):
            if own:
                is_widefield = own.pinhole is None
                alike = [each for each in microscopes if each and (each.pinhole is None) == is_widefield]
                shape = self.size or max(usual_shape(each, spacing, stack) for each in alike)
                check_kernel_size(shape)
                part = watch.part(index / len(channels), (index + 1) / len(channels))
                psf = microscope_psf(own, shape, spacing, self.flip_z, part)
                # The square has no haze and a narrower core, as the blur that a deconvolution leaves has.
                psfs[index] = psf**2 / np.sum(psf**2) if channels[index].is_deconvolved else psf
        size = PixelSize(spacing[-1] / 1e3, spacing[-2] / 1e3, spacing[0] / 1e3 if is_volume else None)
        origins = _labelled(list(map(_in_words, channels, microscopes)), metadata)
        return ChannelPsfs(psfs, origins, Metadata(pixel_size=size, optics=tuple(channels)))

    def _channels(self, stated: Sequence[Optics]) -> list[Optics]:
        """Typed wavelengths go to the file's channels of fluorescence in turn, or else replace them all."""
        channels = list(stated)
        places = [at for at, each in enumerate(stated) if each.modality != TRANSMITTED]
        if self.wavelength and len(self.wavelength) != len(places):
            channels = [replace(stated[min(places, default=0)], excitation_nm=None)] * len(self.wavelength)
            places = list(range(len(channels)))
        if self.excitation and len(self.excitation) != len(places):
            raise SettingError(f"give --excitation as often as there are wavelengths: {len(places)} time(s)")
        has_pinhole = self.pinhole is not None or bool(self.excitation)
        if has_pinhole and self.confocal is False:
            raise SettingError("--pinhole and --excitation are for a confocal microscope, not --widefield")
        is_confocal = self.confocal or has_pinhole
        typed = "confocal" if is_confocal else "widefield" if self.confocal is False else None
        for turn, at in enumerate(places):
            own = channels[at]
            implied = "confocal" if own.pinhole_airy or own.pinhole_um else None
            channels[at] = replace(
                own,
                numerical_aperture=self.na or own.numerical_aperture,
                immersion_index=self.immersion or own.immersion_index,
                emission_nm=self.wavelength[turn] if self.wavelength else own.emission_nm,
                excitation_nm=self.excitation[turn] if self.excitation else own.excitation_nm,
                modality=typed or own.modality or implied,
                is_deconvolved=own.is_deconvolved and self.confocal is None,
                pinhole_airy=own.pinhole_airy if self.pinhole is None else self.pinhole,
            )
        return channels

    def _microscope(self, optics: Optics, middle: float) -> Microscope | None:
        if optics.modality not in _MODELLED or not (optics.numerical_aperture and optics.emission_nm):
            return None
        na = _checked("aperture", kinds.APERTURE, optics.numerical_aperture)
        emission = _checked("wavelength", kinds.WAVELENGTH, optics.emission_nm)
        usual = next(kinds.MEDIA[name] for most, name in _IMMERSIONS if na <= most)
        if na >= (immersion := _checked("immersion", kinds.Medium(), optics.immersion_index or usual)):
            raise SettingError(
                f"a numerical aperture of {na:g} needs immersion of a higher index than {immersion:g}; "
                "check --na and --immersion"
            )
        pinhole, excitation = optics.pinhole_airy, optics.excitation_nm or _USUAL_STOKES_RATIO * emission
        if pinhole is None and optics.pinhole_um and optics.magnification:
            pinhole = 1e3 * optics.pinhole_um / optics.magnification / (AIRY_DIAMETER * emission / na)
        is_confocal = optics.modality == "confocal"
        pinhole = min(_USUAL_PINHOLE if pinhole is None else pinhole, kinds.PINHOLE.high)
        return Microscope(
            na=na,
            wavelength=emission,
            immersion_index=immersion,
            specimen_index=self.specimen or immersion,
            depth=(middle if self.specimen else 0.0) if self.depth is None else self.depth,
            pinhole=pinhole if is_confocal else None,
            excitation=_checked("excitation", kinds.WAVELENGTH, excitation) if is_confocal else None,
        )

    def _doubts(
        self, channels: list[Optics], microscopes: list[Microscope | None], spacing: tuple[float, ...]
    ) -> Iterator[str]:
        """What had to be assumed, and what is unlikely to be true."""
        yield from (each.doubt for each in channels if each.doubt)
        if self.depth and not self.specimen:
            yield "--depth changes nothing while the specimen has the immersion's index; give --specimen too"
        for number, (optics, microscope) in enumerate(zip(channels, microscopes, strict=True), 1):
            if microscope is None:
                yield f"channel {number}: {_in_words(optics, None)}"
                continue
            if optics.is_deconvolved:
                yield "it has been deconvolved already, so a narrower PSF with no haze is used"
            if optics.modality is None and not (self.na and self.wavelength):
                yield "no kind of microscope is stated, so widefield is assumed; else give `psf --confocal`"
            if microscope.pinhole and optics.pinhole_um and optics.pinhole_airy is None:
                how = "by the objective's magnification" if optics.magnification else "with no magnification"
                yield f"the pinhole of {optics.pinhole_um:.4g} um is converted {how}; `psf --pinhole` sets it"
            if (microscope.excitation or 0) > microscope.wavelength:
                yield "the excitation is longer than the emission; two photons have no model here"
            if len(spacing) == 3 and spacing[0] > _COARSE_DEPTHS * microscope.focal_depth:
                yield f"a z step of {spacing[0]:.4g} nm is far more than the depth of focus; check its unit"
            if spacing[-1] > microscope.fringe:
                yield (
                    f"pixels of {spacing[-1]:.4g} nm sample these optics so coarsely that there is little to "
                    "restore across them; if that is the camera's pixel, divide it by the magnification"
                )


def _checked(name: str, kind: Kind, value: object) -> float:
    """A file's metadata has the same limits as the flags."""
    return float(parsed(kind, f"the stated {name}", value))


def _labelled(origins: list[str], metadata: Metadata) -> list[str]:
    names = metadata.channel_names if len(metadata.channel_names) == len(origins) else [""] * len(origins)
    labels = (f"channel {number} ({name})".removesuffix(" ()") for number, name in enumerate(names, 1))
    return list(map("{}: {}".format, labels, origins)) if origins[1:] else origins


def _in_words(optics: Optics, microscope: Microscope | None) -> str:
    if microscope is None:
        lack = "no NA or wavelength stated" if optics.modality in _MODELLED else optics.modality
        return f"{lack}, so it has no PSF here and is left as it is"
    words = [optics.modality or "widefield", f"NA {microscope.na:.4g}", f"{microscope.wavelength:.4g} nm"]
    words.append(f"immersion {microscope.immersion_index:g}")
    if microscope.specimen_index != microscope.immersion_index:
        words.append(f"specimen {microscope.specimen_index:g} at a depth of {microscope.depth / 1e3:g} um")
    if microscope.pinhole is not None:
        words += [f"excitation {microscope.excitation:.0f} nm", f"pinhole {microscope.pinhole:.3g} AU"]
    return ", ".join(words)
