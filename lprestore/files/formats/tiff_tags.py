"""What a TIFF says beside its pixels: resolution, profile, and ImageJ's or OME's axes and pixel size."""

import re
from typing import Any
from xml.etree import ElementTree

from lprestore.files.picture import Metadata, Picture

# tifffile works these out from the shape.
_IMAGEJ_COUNTS = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")
_IMAGEJ_TYPES = "BHhf"
_OME_SIZES = re.compile(r"(PhysicalSize[XYZ]|TimeIncrement)(Unit)?")
_OME_CHANNEL = re.compile(r"Name|Color|Fluor|(Emission|Excitation)Wavelength(Unit)?")
_TEXT_TAGS = (271, 272, 315, 33432)  # make, model, artist, copyright
_STRIP_BYTES = 1 << 18


def read_metadata(tiff: Any, page: Any) -> Metadata:
    texts = [(code, page.tags.valueof(code)) for code in _TEXT_TAGS]
    native: dict[str, object] = {
        "tiff": [(code, "s", 0, text.encode(), True) for code, text in texts if isinstance(text, str)]
    }
    if tiff.is_ome:
        native["ome"] = _ome_fields(tiff.ome_metadata)
    elif tiff.is_imagej:
        fields = {key: value for key, value in tiff.imagej_metadata.items() if key not in _IMAGEJ_COUNTS}
        native["imagej"] = fields
        native["palette"] = page.colormap if page.photometric == 3 and page.bitspersample == 8 else None
    stated = "XResolution" in page.tags and "YResolution" in page.tags
    resolution = _resolution(page) if stated else None
    return Metadata(page.iccprofile, None, resolution, int(page.resolutionunit), native=native)


def write_options(
    picture: Picture, axes: str, shape: tuple[int, ...], name: str
) -> tuple[str, dict[str, Any]]:
    """The flavour of TIFF to write, "imagej", "ome" or "", and tifffile's arguments for it."""
    metadata, dtype = picture.metadata, picture.frames.dtype
    native: dict[str, Any] = dict(metadata.native)
    samples = shape[axes.index("S")] if "S" in axes else 1
    options: dict[str, Any] = {
        "photometric": "rgb" if picture.frames.shape[3] == 3 else "minisblack",
        "iccprofile": metadata.icc_profile,
        "extratags": native.get("tiff"),
        "software": "lprestore",
        "rowsperstrip": max(_STRIP_BYTES // (picture.frames.shape[2] * samples * dtype.itemsize), 1),
        "metadata": {"axes": axes},
    }
    if samples > 1:
        options["planarconfig"] = "contig" if axes.endswith("S") else "separate"
    if picture.alpha is not None:
        options["extrasamples"] = ["unassalpha"]
    if metadata.resolution:
        options |= {"resolution": metadata.resolution, "resolutionunit": metadata.resolution_unit}
    if "imagej" in native and re.fullmatch("T?Z?C?YXS?", axes) and dtype.char in _IMAGEJ_TYPES:
        options["metadata"] = native["imagej"] | {"axes": axes}
        if native["palette"] is not None and dtype.char == "B":
            options |= {"colormap": native["palette"], "photometric": None}
        return "imagej", options
    if (
        ("ome" in native or ".ome." in name)
        and dtype.itemsize < 8 + (dtype.kind == "f")
        and dtype.char != "e"
    ):
        # OME names only these axes; for any other, tifffile chooses.
        named = {"axes": axes} if re.fullmatch("[TZCYXS]+", axes) else {}
        options["metadata"] = native.get("ome", {}) | named
        return "ome", options
    return "", options


def _resolution(page: Any) -> tuple[float, float] | None:
    (across, per_across), (down, per_down) = (page.tags.valueof(f"{axis}Resolution")[:2] for axis in "XY")
    return (across / per_across, down / per_down) if across and per_across and down and per_down else None


def _ome_fields(text: str) -> dict[str, object]:
    """The first image's pixel size and channels, as tifffile takes them."""
    try:
        pixels = ElementTree.fromstring(text).find("{*}Image/{*}Pixels")
    except ElementTree.ParseError:
        pixels = None
    if pixels is None:
        return {}
    fields: dict[str, object] = {key: value for key, value in pixels.items() if _OME_SIZES.fullmatch(key)}
    channels = [dict(channel.items()) for channel in pixels.findall("{*}Channel")]
    shared = [key for key in (channels or [{}])[0] if all(key in channel for channel in channels)]
    described = {key: [each[key] for each in channels] for key in shared if _OME_CHANNEL.fullmatch(key)}
    return fields | ({"Channel": described} if described else {})
