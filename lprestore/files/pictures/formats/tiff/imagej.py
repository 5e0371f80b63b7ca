"""ImageJ's description of a stack."""

import math
import re
from dataclasses import asdict, replace
from typing import Any

from lprestore.files.pictures.metadata import Metadata, Native, Optics, PixelSize, micrometres, positive
from lprestore.files.pictures.picture import Picture

# tifffile works these out from the shape.
_COUNTS = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")
# These go into a binary tag, which takes any letter.
_BINARY = ("Info", "Labels", "Ranges", "LUTs", "Plot", "ROI", "Overlays", "Properties")
_DRAWINGS = ("ROI", "Overlays")
_PLAIN = {"unit", "yunit", "zunit", "spacing", "mode", "loop", "min", "max", *asdict(Optics())}


def claimed_planes(tiff: Any) -> int:
    fields = tiff.imagej_metadata or {}
    counts = [count if isinstance(count := fields.get(key), int) else 1 for key in _COUNTS[1:5]]
    return max(counts[0], math.prod(counts[1:]))


def with_imagej(metadata: Metadata, stated: dict[str, Any]) -> Metadata:
    fields = {key: value for key, value in stated.items() if key not in _COUNTS}
    unit = fields.get("unit", "cm" if metadata.resolution_unit == 3 else None)
    across, down = metadata.resolution or (1.0, 1.0)
    x, y = positive(1 / across, micrometres(unit)), positive(1 / down, micrometres(fields.get("yunit", unit)))
    z = positive(fields.get("spacing"), micrometres(fields.get("zunit", unit)))
    names = ("ImageJ's labels and settings",) if fields.keys() - _PLAIN else ()
    return replace(
        metadata,
        pixel_size=PixelSize(x, y, z) if x and y else None,
        optics=_optics(fields),
        native={**metadata.native, "imagej": Native(fields, names)},
    )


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
        if "imagej" not in metadata.native:
            fields |= {"unit": "micron"} | ({"spacing": size.z} if size.z else {})
            arguments = {"resolution": (1 / size.x, 1 / size.y), "resolutionunit": 1}
    for key, value in asdict(metadata.optics).items():
        if value is not None and value != ():
            fields[key] = ",".join(map(str, value)) if isinstance(value, tuple) else value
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


def _optics(fields: dict[str, Any]) -> Optics:
    """ImageJ has no place for them, so they are stored under their names here."""

    def each_channel(key: str) -> tuple[float, ...]:
        return tuple(filter(None, map(positive, str(fields.get(key)).split(","))))

    confocal = fields.get("confocal")
    return Optics(
        positive(fields.get("numerical_aperture")),
        positive(fields.get("immersion_index")),
        each_channel("emission_nm"),
        each_channel("excitation_nm"),
        confocal if isinstance(confocal, bool) else None,
        positive(fields.get("pinhole_um")),
    )
