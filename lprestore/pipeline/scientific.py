"""Telling scientific data from a photograph, and finding its PSF: from its optics, its stars or a limb."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.errors import InputError, SettingError, extent, warn
from lprestore.core.iteration import Watch
from lprestore.files import scratch
from lprestore.files.pictures.layout import split_channels
from lprestore.files.pictures.metadata import Optics
from lprestore.files.pictures.optics import TRANSMITTED
from lprestore.files.pictures.picture import Picture
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.pipeline.instrument_psfs import FEW_STARS, TypedOptics, from_points
from lprestore.pipeline.psfs import Psf
from lprestore.psf.geometry import psf_widths
from lprestore.psf.shapes import moffat
from lprestore.settings.deblur import DeblurSettings

# In a file that is not FITS, fewer stars, or a smaller share of the points of light, may be lamps.
_MANY_STARS, _STARS_SHARE = 10, 0.3
_SKY_SIDE = 2048
_LEAST_VOLUME_PLANES = 5
_LEAST_SEEING = 1.2
_REMEDY = "give deblur -k psf.tif, made by `lprestore psf --like FILE -o psf.tif` with the optics typed"
# Restoring gathers the light, which the file's type may not hold.
_AS_FLOATS = DeblurSettings(dtype="float32")


@dataclass(frozen=True)
class InstrumentBlur:
    """What was found, with the fields that the report also takes from a photograph's finding."""

    kind: str
    summary: str
    """A line for the whole, and then one for each channel."""
    psfs: list[Psf]
    name: str | None = None
    advice: DeblurSettings = field(default_factory=DeblurSettings)


def is_scientific(picture: Picture) -> bool:
    """Whether the file says so, or holds a volume. Stars and planets are recognised by `instrument_blur`."""
    return "fits" in picture.metadata.native or _is_from_microscope(picture) or _looks_like_volume(picture)


def instrument_blur(picture: Picture, valid: Mask | None, watch: Watch) -> InstrumentBlur | None:
    """None for a photograph. An instrument's file that does not tell enough is an error."""
    if _is_from_microscope(picture):
        return _from_optics(picture, watch)
    if "fits" in picture.metadata.native:
        if found := _from_limb(picture) or _from_stars(picture, valid, FEW_STARS, 0, watch):
            return found
        raise InputError(
            f"it has neither {FEW_STARS} usable stars nor a planet's limb to measure the seeing from; give "
            "-k moffat:FWHM, or a PSF from another frame: lprestore psf --from STARS.fits -o psf.fits"
        )
    if _looks_like_volume(picture):
        warn(f"its planes are taken for a volume, unless --axes TYX says otherwise; {_REMEDY}")
        return _left_alone("unknown", "a volume whose optics are not stated", picture)
    if not _has_dark_sky(picture.frames[0]):
        return None
    return _from_limb(picture) or _from_stars(picture, valid, _MANY_STARS, _STARS_SHARE, watch)


def _is_from_microscope(picture: Picture) -> bool:
    metadata = picture.metadata
    # The channels of a bare array may be a photograph's, and those of FITS are the sky's colours.
    has_dyes = metadata.length_of("C") > 1 and "S" not in metadata.axes and "fits" not in metadata.native
    has_voxels = metadata.length_of("Z") > 1 or bool(metadata.voxel_um)
    return metadata.from_microscope or bool(metadata.optics) or has_dyes or has_voxels


def _looks_like_volume(picture: Picture) -> bool:
    """Gray planes along an unnamed axis, of deep integers or mostly dark, as no page or film is."""
    frames, depth = picture.frames, picture.metadata.depth_axis
    if depth is None or picture.metadata.stack[depth] < _LEAST_VOLUME_PLANES or frames.shape[3] > 1:
        return False
    usual, high = np.quantile(_gray(scratch.thinned(frames)), [0.5, 0.999])
    return bool((frames.dtype.kind != "f" and frames.itemsize > 1) or usual < 0.3 * high)


def _left_alone(kind: str, words: str, picture: Picture) -> InstrumentBlur:
    identity = VaryingBlur.of_grid(np.ones((1, 1, 1, 1)), picture.frames.shape[1:])
    return InstrumentBlur(kind, f"{words}, so it is left as it is", [Psf.of(identity, {})])


def _from_optics(picture: Picture, watch: Watch) -> InstrumentBlur:
    channels, optics = split_channels(picture.frames, picture.metadata, "C"), list(picture.metadata.optics)
    if len(optics) != len(channels):
        optics = (optics[:1] or [Optics()]) * len(channels)
    for index, pixels in enumerate(channels):
        if _is_bright_field(pixels, optics[index]):
            optics[index] = replace(optics[index], modality=TRANSMITTED)
    if all(each.modality == TRANSMITTED for each in optics):
        warn("transmitted light does not blur as fluorescence does; -k restores it all the same")
        return _left_alone("none", TRANSMITTED, picture)
    try:
        made = TypedOptics().psfs(picture.with_metadata(optics=tuple(optics)), "the file", watch)
    except SettingError as error:
        raise InputError(f"{error}. Those are flags of `psf`: {_REMEDY}") from None
    voxel = " x ".join(f"{1e3 * step:.4g}" for step in made.metadata.voxel_um.values())
    summary = "\n".join([f"the optics in the file, sampled every {voxel} nm", *made.origins])
    return InstrumentBlur("optics", summary, [Psf(each, advice=_AS_FLOATS) for each in made.psfs])


def _is_bright_field(pixels: Array, optics: Optics) -> bool:
    """Fluorescence is bright on a dark ground. Where a wavelength is stated, the opposite must be plain."""
    sample = scratch.thinned(pixels.reshape(-1, *pixels.shape[-2:], 1))
    low, usual, high = np.quantile(_gray(sample), [0.005, 0.5, 0.995])
    most_above = (0.4 if optics.emission_nm else 1.2) * (usual - low)
    return bool(0 < low < 0.9 * usual and 0 < high - usual < most_above)


def _has_dark_sky(pixels: Array) -> bool:
    """Whether the rim of the frame is even and dark. This is quick, since every photograph is asked."""
    border = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])
    low, high = np.quantile(_gray(border), [0.1, 0.9])
    peak = _gray(scratch.thinned(pixels[None])).max()
    return min(pixels.shape[:2]) >= 32 and bool(high - low < 0.1 * (peak - low) and low < 0.5 * peak)


def _from_limb(picture: Picture) -> InstrumentBlur | None:
    from lprestore.psf.planet import PLANET_BETA, limb_fwhm

    step = -(-max(picture.frames.shape[1:3]) // _SKY_SIDE)
    if (fwhm := limb_fwhm(_gray(picture.frames[0, ::step, ::step]))) is None:
        return None
    if fwhm < _LEAST_SEEING:
        return _left_alone("none", "a disk with a sharp limb", picture)
    fwhm = round(fwhm * step, 1)
    name, psf = f"moffat:{fwhm:g},{PLANET_BETA:g}", Psf(moffat(fwhm, PLANET_BETA), advice=_AS_FLOATS)
    return InstrumentBlur("planet", f"a planet's limb, blurred by seeing (-k {name})", [psf], name)


def _from_stars(
    picture: Picture, valid: Mask | None, least: int, share: float, watch: Watch
) -> InstrumentBlur | None:
    """From the middle of each channel's first plane, if `least` points and this `share` of all are usable."""
    top, left = (max(side - _SKY_SIDE, 0) // 2 for side in picture.frames.shape[1:3])
    middle = np.s_[:, top : top + _SKY_SIDE, left : left + _SKY_SIDE]
    low, high, peak = np.quantile(_gray(scratch.thinned(picture.frames[middle][:1])), [0.1, 0.9, 1])
    if share and high - low > 0.1 * (peak - low):
        return None
    planes = replace(picture.metadata, axes=re.sub("[QI]", "T", picture.metadata.axes))
    try:
        known = None if valid is None else valid[middle]
        made = from_points(Picture(picture.frames[middle], None, planes), known, None, watch)
    except InputError:
        return None
    if made.fewest_points < least or made.usable_share < share:
        return None
    widths = extent([round(width, 2) for width in np.mean([psf_widths(each) for each in made.psfs], axis=0)])
    summary = "\n".join([f"the PSF in its stars, with a FWHM of {widths} pixels", *made.origins])
    return InstrumentBlur("stars", summary, [Psf(each, advice=_AS_FLOATS) for each in made.psfs])


def _gray(pixels: Array) -> Float32:
    """The mean of the colours. Where there is no data, it is the median of the rest."""
    gray: Float32 = pixels.mean(axis=-1, dtype=np.float32)
    if not (finite := np.isfinite(gray)).all():
        gray[~finite] = np.median(gray[finite]) if finite.any() else 0
    return gray
