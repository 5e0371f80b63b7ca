"""Writing a TIFF: plain, for ImageJ, or as OME, whichever keeps the most."""

import math
from typing import IO, Any

import tifffile

from lprestore.files.pictures import layout, no_data
from lprestore.files.pictures.formats import exif
from lprestore.files.pictures.formats.tiff import imagej, ome
from lprestore.files.pictures.formats.tiff.tags import GDAL_NODATA, XMP, moved_on_map
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture

_CLASSIC_TIFF_BYTES = 2**32 - 2**25
_STRIP_BYTES = 1 << 18
_DOCUMENT_NAME = 269


def write(file: IO[bytes], picture: Picture, suffix: str) -> set[str]:
    axes, shape = layout.to_axes(picture)
    dtype, flavour = picture.frames.dtype, _flavour(picture, axes, suffix)
    has_mask_page = picture.flagged is not None and not flavour and len(picture.frames) == 1
    picture = no_data.marked_by_value(picture, has_mask_page, declares_float=True)
    metadata = picture.metadata
    big = math.prod(shape) * dtype.itemsize > _CLASSIC_TIFF_BYTES and flavour != "imagej"
    tags, kept = _tags(metadata)
    described, also_kept = _description(picture, flavour, axes, shape)
    camera = exif.tiff_tags(metadata.exif) if metadata.exif and not big else None
    if camera:
        by_code = {tag[0]: tag for tag in camera[0] + tags}
        title = by_code.pop(exif.TITLE, None)
        if title and (flavour or described["description"]):
            by_code.setdefault(_DOCUMENT_NAME, (_DOCUMENT_NAME, *title[1:]))
        elif title:
            described["description"] = title[3]
        tags = list(by_code.values())
        kept.add("exif")
    options: dict[str, Any] = _storage(picture, axes, shape) | {"extratags": tags} | described
    is_imagej = flavour == "imagej"
    with tifffile.TiffWriter(file, bigtiff=big, byteorder="<", imagej=is_imagej, ome=False) as writer:
        place = writer.write(shape=shape, dtype=dtype, returnoffset=True, **options)
        if has_mask_page and picture.flagged is not None:
            valid = ~picture.flagged[0].any(axis=2)
            writer.write(valid, photometric="mask", subfiletype=4, compression="zlib")
    assert place is not None
    file.seek(place[0])
    layout.write_raw(file, picture)
    if camera:
        exif.append_to_tiff(file, camera[1])
    return kept | also_kept | ({"tint"} if "colormap" in options else set())


def _flavour(picture: Picture, axes: str, suffix: str) -> str:
    metadata = picture.metadata
    in_ome = ome.can_hold(picture.frames.dtype)
    if in_ome and (suffix.startswith(".ome") or "ome" in metadata.native):
        return "ome"
    of_microscope = bool(metadata.voxel_um or metadata.optics)
    has_names = bool(metadata.channel_names or metadata.position_names)
    if ("imagej" in metadata.native or (of_microscope and not has_names)) and imagej.can_hold(picture, axes):
        return "imagej"
    return "ome" if in_ome and (of_microscope or has_names) else ""


def _storage(picture: Picture, axes: str, shape: tuple[int, ...]) -> dict[str, Any]:
    metadata, dtype = picture.metadata, picture.frames.dtype
    samples = shape[axes.index("S")] if "S" in axes else 1
    options: dict[str, Any] = {
        "photometric": "rgb" if picture.frames.shape[3] == 3 else "minisblack",
        "iccprofile": metadata.icc_profile,
        "software": "lprestore",
        "rowsperstrip": max(_STRIP_BYTES // (picture.frames.shape[2] * samples * dtype.itemsize), 1),
    }
    if samples > 1:
        options["planarconfig"] = "contig" if axes.endswith("S") else "separate"
    if picture.alpha is not None:
        options["extrasamples"] = ["unassalpha"]
    elif "bands" in metadata.native and samples > 3:
        options |= {"photometric": "rgb", "extrasamples": ["unspecified"] * (samples - 3)}
    if metadata.resolution:
        options |= {"resolution": metadata.resolution, "resolutionunit": metadata.resolution_unit}
    tint = metadata.native_content("tint")
    if tint is not None and dtype.char in "BH" and tint.shape == (3, 256**dtype.itemsize):
        options |= {"colormap": tint, "photometric": "palette"}
    return options


def _tags(metadata: Metadata) -> tuple[list[Any], set[str]]:
    tags = [*(metadata.native_content("tiff") or ())]
    tags += moved_on_map(metadata.native_content("geotiff") or [], *metadata.origin)
    if metadata.xmp:
        tags.append((XMP, 1, len(metadata.xmp), metadata.xmp, True))
    if metadata.fill is not None:
        tags.append((GDAL_NODATA, 2, 0, repr(metadata.fill), False))
    return tags, {"tiff", "geotiff", "xmp", "valid", "alpha", "icc_profile", "resolution"}


def _description(
    picture: Picture, flavour: str, axes: str, shape: tuple[int, ...]
) -> tuple[dict[str, Any], set[str]]:
    """tifffile's arguments for it, and what they keep."""
    metadata = picture.metadata
    if flavour == "imagej":
        return imagej.options(metadata, axes)
    if flavour == "ome":
        xml, kept = ome.description(picture, axes, shape)
        return {"description": xml, "metadata": None}, kept
    text, fields = metadata.native_content("description") or ("", {})
    options = {"description": text.encode() or None, "metadata": fields | {"axes": axes}}
    return options, {"description", "axes"}
