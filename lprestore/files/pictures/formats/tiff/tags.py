"""What a TIFF says beside its pixels, including the tags that put a GeoTIFF on the map."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.files.pictures.conversion import light_of_profile
from lprestore.files.pictures.formats import exif
from lprestore.files.pictures.formats.exif import upright_xmp
from lprestore.files.pictures.formats.tiff import imagej, ome
from lprestore.files.pictures.metadata import Metadata, Native, PixelSize, positive
from lprestore.files.pictures.optics import TRANSMITTED, of_objective

Tag = tuple[int, int, int, Any, bool]
"""As tifffile writes one: its code, type, count and value, and that it goes on the first page only."""

XMP, GDAL_NODATA = 700, 42113

_SCALE, _TIE_POINTS, _MATRIX, _GEO_KEYS, _GDAL, _RPC = 33550, 33922, 34264, 34735, 42112, 50844
_GEO_TAGS = (_SCALE, _TIE_POINTS, _MATRIX, _GEO_KEYS, 34736, 34737, _GDAL, _RPC)

# Names, dates, credits, primaries and IPTC, which stay true of the restored picture.
_CARRIED = (269, 271, 272, 285, 306, 315, 316, 318, 319, 33432, 33723)
# These say how the pixels are stored, or are read into the metadata.
_UNDERSTOOD = {
    *range(254, 342),
    *(347, *range(512, 533), XMP, 32995, 32996, 32997, 32998, 34665, 34675, 34853, GDAL_NODATA),
    *(50674, 50838, 50839, *_CARRIED, *_GEO_TAGS),
}
# tifffile's names for the instruments and programs that have metadata of their own.
_MAKERS = {
    *("agilent", "andor", "astrotiff", "bif", "eer", "epics", "fei", "fluoview", "lsm", "mdgel", "mediacy"),
    *("metaseries", "micromanager", "ndpi", "nih", "philips", "pilatus", "qpi", "scanimage", "scn", "sem"),
    *("sis", "stk", "streak", "svs", "tvips"),
}
_RGB, _PALETTE = 2, 3
_STATISTICS = re.compile(rb'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>')


def read_metadata(tiff: Any, series: list[Any], path: Path) -> Metadata:
    page = series[0].keyframe
    first = tiff.pages.first
    resolution, unit = _resolution(page)
    camera = exif.read_from_tiff(path) if 34665 in first.tags or 34853 in first.tags else None
    kinds = sorted(tiff.flags & _MAKERS)
    unknown = [tag.name for tag in page.tags if tag.code not in _UNDERSTOOD]
    unread = [f"the {kind} metadata" for kind in kinds]
    if unknown and not kinds:
        unread.append(f"the TIFF tags {', '.join(unknown[:6])}")
    if any(each.is_pyramidal for each in series):
        unread.append("the pyramid of smaller copies")
    is_measured = bool(kinds) or _GEO_KEYS in page.tags or page.dtype.kind in "if"
    metadata = Metadata(
        icc_profile=page.iccprofile,
        exif=camera,
        xmp=upright_xmp(page.tags.valueof(XMP)),
        resolution=resolution,
        resolution_unit=unit,
        fill=_fill(page),
        light=light_of_profile(page.iccprofile) or ("linear" if is_measured else "srgb" if camera else None),
        from_microscope=bool(set(kinds) - {"astrotiff"}),
        native=_native(tiff, page, describes=not kinds),
        unread=tuple(unread),
    )
    if first.is_ome:
        metadata = ome.with_ome(metadata, tiff, series, path)
    elif tiff.is_imagej:
        metadata = imagej.with_imagej(metadata, tiff.imagej_metadata)
    else:
        return _with_lsm(metadata, tiff.lsm_metadata) if tiff.is_lsm else metadata
    # ImageJ keeps photographs as RGB, and measurements as channels.
    return metadata if page.samplesperpixel > 1 else replace(metadata, light="linear")


def _as_written(tag: Any) -> Tag:
    if isinstance(tag.value, str):
        return tag.code, 2, 0, tag.value.encode(), True
    if isinstance(tag.value, bytes):
        return tag.code, 7, len(tag.value), tag.value, True
    return tag.code, int(tag.dtype), tag.count, tag.value, True


def _native(tiff: Any, page: Any, describes: bool) -> dict[str, Native]:
    native = {}
    if texts := [tag for tag in page.tags if tag.code in _CARRIED and tag.value]:
        names = ", ".join(tag.name for tag in texts)
        native["tiff"] = Native([_as_written(tag) for tag in texts], (f"the TIFF tags {names}",))
    if place := [_as_written(tag) for tag in page.tags if tag.code in _GEO_TAGS]:
        native["geotiff"] = Native(place, ("the GeoTIFF's place on the map",))
    is_stack = tiff.is_imagej or page.is_ome or tiff.is_lsm
    if is_stack and page.photometric == _PALETTE:
        native["tint"] = Native(page.colormap, ("the display's lookup table",))
    if page.photometric == _RGB and page.samplesperpixel > 3:
        native["bands"] = Native("the first three are red, green and blue")
    stated = tiff.shaped_metadata[0] if page.is_shaped and tiff.shaped_metadata else {}
    fields = {key: value for key, value in stated.items() if key not in ("shape", "axes", "truncated")}
    is_text = describes and not is_stack and page.description != page.shaped_description
    text = page.description if is_text else ""
    if text or fields:
        native["description"] = Native((text, fields), ("the description",))
    return native


def _resolution(page: Any) -> tuple[tuple[float, float] | None, int]:
    """None also for the 1 x 1 that programs write when they know nothing."""
    unit = int(page.resolutionunit)
    try:
        fractions = [page.tags.valueof(f"{axis}Resolution")[:2] for axis in "XY"]
        across, down = (positive(count / length) for count, length in fractions)
    except (TypeError, ValueError, ZeroDivisionError):
        return None, 2
    if across is None or down is None or (across == down == 1 and unit != 3) or unit not in range(1, 6):
        return None, 2
    return (across, down), unit


def _fill(page: Any) -> float | None:
    text = str(page.tags.valueof(GDAL_NODATA, "")).strip().replace(",", ".")
    try:
        return int(text) if text.lstrip("-").isdigit() else float(text)
    except ValueError:
        return None


def _with_lsm(metadata: Metadata, fields: dict[str, Any]) -> Metadata:
    """The voxel size and optics of a Zeiss LSM file. The emission is the middle of each detected band."""
    x, y, z = (positive(fields.get(f"VoxelSize{axis}"), 1e6) for axis in "XYZ")
    lens = of_objective(fields.get("ScanInformation", {}).get("Objective"))
    names = tuple(map(str, fields.get("ChannelColors", {}).get("ColorNames", ())))
    bands = [positive(np.mean(band), 1e9) for band in fields.get("ChannelWavelength", ())]
    optics = (
        replace(lens, emission_nm=band, modality=TRANSMITTED if name.startswith("ChD") else "confocal")
        for name, band in zip(names, [*bands, *[None] * len(names)], strict=False)
    )
    size = PixelSize(x, y, z if fields.get("DimensionZ") != 1 else None) if x and y else None
    return replace(metadata, pixel_size=size, channel_names=names, optics=tuple(optics))


def moved_on_map(tags: list[Any], top: int, left: int) -> list[Any]:
    """The GeoTIFF tags of a result that begins at this row and column."""
    values = {code: value for code, _, _, value, _ in tags}
    if isinstance(values.get(_GDAL), bytes):
        values[_GDAL] = _STATISTICS.sub(b"", values[_GDAL])
    placing = _TIE_POINTS, _MATRIX, _RPC
    numbers = {code: np.array(values[code], float).ravel() for code in placing if code in values}
    for code, each in numbers.items():
        if code == _TIE_POINTS and each.size == 6 and np.size(values.get(_SCALE, ())) >= 2:
            # Many readers assume that a single tie point lies at the corner.
            each[3:5] += left * values[_SCALE][0], -top * values[_SCALE][1]
        elif code == _TIE_POINTS:
            each[0::6] -= left
            each[1::6] -= top
        elif code == _MATRIX and each.size == 16:
            each[3::4] += left * each[0::4] + top * each[1::4]
        elif code == _RPC and each.size > 3:
            each[2:4] -= top, left
        values[code] = each.tolist()
    return [(code, kind, count, values[code], once) for code, kind, count, _, once in tags]
