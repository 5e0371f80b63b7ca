"""ImageJ's description of a stack."""

import math
import re
from dataclasses import replace
from typing import Any

from lprestore.files.pictures.metadata import Metadata, Native, PixelSize, micrometres, positive
from lprestore.files.pictures.optics import STORED_KEYS, as_fields, from_fields, from_info
from lprestore.files.pictures.picture import Picture

# tifffile works these out from the shape.
_COUNTS = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")
# These go into a binary tag, which takes any letter.
_BINARY = ("Info", "Labels", "Ranges", "LUTs", "Plot", "ROI", "Overlays", "Properties")
_DRAWINGS = ("ROI", "Overlays")
_PLAIN = {"unit", "yunit", "zunit", "spacing", "mode", "loop", "min", "max", *STORED_KEYS}


def claimed_planes(tiff: Any) -> int:
    fields = tiff.imagej_metadata or {}
    counts = [count if isinstance(count := fields.get(key), int) else 1 for key in _COUNTS[1:5]]
    return max(counts[0], math.prod(counts[1:]))


def with_imagej(metadata: Metadata, stated: dict[str, Any]) -> Metadata:
    fields = {key: value for key, value in stated.items() if key not in _COUNTS}
    names = ("ImageJ's labels and settings",) if fields.keys() - _PLAIN else ()
    info, channels = str(fields.get("Info", "")), stated.get("channels")
    channel_count = channels if isinstance(channels, int) else 1
    optics = from_fields(fields) or from_info(info, channel_count, str(fields.get("Labels")))
    size = _pixel_size(metadata, fields, is_stack="slices" in stated)
    if size is None and (steps := re.findall(r"Scaling\|Distance\|Value #\d = (\S+)", info)[:3]):
        x, y, z, *_ = (positive(step, 1e6) for step in (*steps, None, None))
        doubt = "the TIFF is not calibrated, so the voxel size is that of the recording, from ImageJ's Info"
        size = PixelSize(x, y, z) if x and y else None
        optics = tuple(replace(each, doubt=doubt) for each in optics)
    native = {**metadata.native, "imagej": Native(fields, names)}
    return replace(metadata, pixel_size=size, optics=optics, native=native)


def _pixel_size(metadata: Metadata, fields: dict[str, Any], is_stack: bool) -> PixelSize | None:
    unit = fields.get("unit", "cm" if metadata.resolution_unit == 3 else None)
    across, down = metadata.resolution or (1.0, 1.0)
    x, y = positive(1 / across, micrometres(unit)), positive(1 / down, micrometres(fields.get("yunit", unit)))
    # ImageJ leaves out a spacing of exactly 1.
    z = positive(fields.get("spacing", 1 if is_stack else None), micrometres(fields.get("zunit", unit)))
    return PixelSize(x, y, z) if x and y else None


def can_hold(picture: Picture, axes: str) -> bool:
    is_rgb = picture.frames.shape[3] == 3 and picture.frames.dtype.char == "B"
    return picture.frames.dtype.char in "BHhf" and bool(re.fullmatch("T?Z?C?YX" + "S" * is_rgb, axes))


def options(metadata: Metadata, axes: str) -> tuple[dict[str, Any], set[str]]:
    """tifffile's arguments, and what they keep."""
    fields, arguments = dict(metadata.native_content("imagej") or {}), {}
    kept = {"imagej", "axes", "optics"}
    size = metadata.pixel_size
    if size and size.unit == "um":
        kept.add("pixel_size")
        if size != _pixel_size(metadata, fields, "Z" in axes):
            fields = {key: value for key, value in fields.items() if key not in ("yunit", "zunit")}
            fields |= {"unit": "micron"} | ({"spacing": size.z or 0} if size.z or "Z" in axes else {})
            arguments = {"resolution": (1 / size.x, 1 / size.y), "resolutionunit": 1}
    fields |= as_fields(metadata.optics)
    if metadata.origin != (0, 0):
        for key, shift in zip(("yorigin", "xorigin"), metadata.origin, strict=True):
            if isinstance(fields.get(key), int | float):
                fields[key] -= shift
        if any([fields.pop(key, None) is not None for key in _DRAWINGS]):  # noqa: C419 - each must go
            kept.remove("imagej")
    fields = {_escaped(key): value if key in _BINARY else _escaped(value) for key, value in fields.items()}
    return arguments | {"metadata": fields | {"axes": axes}}, kept


def _escaped(value: Any) -> Any:
    """The description is ASCII. ImageJ writes a micro sign as \\u00B5."""
    if not isinstance(value, str):
        return value
    return re.sub(r"[^\0-\x7f]", lambda letter: f"\\u{ord(letter[0]):04X}", value)
