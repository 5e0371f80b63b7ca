"""The OME-XML of a result: that of its input with the new pixels' place, or else a new one."""

import math
from typing import Any
from xml.dom import minidom

import numpy as np
import tifffile

from lprestore.files.pictures.metadata import POSITION, Metadata, Optics

_TYPES = {"float32": "float", "float64": "double"}


def can_hold(dtype: np.dtype) -> bool:
    return dtype.itemsize > 2 if dtype.kind == "f" else dtype.itemsize <= 4


def description(
    metadata: Metadata, axes: str, shape: tuple[int, ...], dtype: np.dtype
) -> tuple[bytes, set[str]]:
    """The XML for pages that are stored in the order of `axes`, and what it keeps."""
    kept = {"axes", "optics", "channel_names"}
    if metadata.pixel_size and metadata.pixel_size.unit == "um":
        kept.add("pixel_size")
    lengths = dict(zip(axes, shape, strict=True))
    pages = math.prod(length for axis, length in zip(axes, shape, strict=True) if axis not in "YXS")
    if "ome" in metadata.native and axes == metadata.axes:
        text, places = metadata.native_content("ome")
        xml, whole = _updated(text, places, pages, lengths, dtype, metadata.origin != (0, 0))
        return xml, kept | ({"ome"} if whole else set())
    positions = shape[0] if axes.startswith(POSITION) else 1
    if axes.startswith(POSITION):
        axes, shape = axes[1:], shape[1:]
    named, shape = _in_ome_s_letters(axes, shape)
    if any(axis not in "QI" and axis not in named for axis in axes):
        kept.remove("axes")
    samples = lengths.get("S", 1)
    separate, joined = (1, samples) if axes.endswith("S") else (samples, 1)
    document = tifffile.OmeXml(Creator="lprestore")
    for _ in range(positions):
        stored = pages // positions, separate, 1, lengths["Y"], lengths["X"], joined
        channels = shape[named.index("C")] if "C" in named else 1
        document.addimage(dtype, shape, stored, axes=named, **_fields(metadata, channels))
    return _with_objective(document.tostring(declaration=True), metadata.optics).encode(), kept


def _updated(
    text: str, places: list[int], pages: int, lengths: dict[str, int], dtype: np.dtype, moved: bool
) -> tuple[bytes, bool]:
    """The input's XML for the new pages, and whether all of it stayed. minidom keeps namespaces as spelt."""
    document: Any = minidom.parseString(text)
    root = document.documentElement
    if root.hasAttribute("UUID"):
        root.removeAttribute("UUID")
    images = _children(root, "Image")
    gone = [image for place, image in enumerate(images) if place not in places]
    drawings = _children(root, "ROI") if moved else []
    names = {each.getAttribute("ID") for each in gone + drawings}
    references = [*root.getElementsByTagNameNS("*", "ImageRef"), *root.getElementsByTagNameNS("*", "ROIRef")]
    for element in [*(each for each in references if each.getAttribute("ID") in names), *gone, *drawings]:
        element.parentNode.removeChild(element)
    count, kind = pages // len(places), _TYPES.get(dtype.name, dtype.name)
    for number, place in enumerate(places):
        (pixels,) = _children(images[place], "Pixels")
        if pixels.getAttribute("Type") != kind and pixels.hasAttribute("SignificantBits"):
            pixels.removeAttribute("SignificantBits")
        for key, value in {"SizeX": lengths["X"], "SizeY": lengths["Y"], "Type": kind}.items():
            pixels.setAttribute(key, str(value))
        if pixels.hasAttribute("BigEndian"):
            pixels.setAttribute("BigEndian", "false")
        for element in _children(pixels, "TiffData", "BinData", "MetadataOnly"):
            pixels.removeChild(element)
        data = document.createElement(pixels.tagName.replace("Pixels", "TiffData"))
        data.setAttribute("IFD", str(number * count))
        data.setAttribute("PlaneCount", str(count))
        pixels.insertBefore(data, next(iter(_children(pixels, "Plane", "AnnotationRef")), None))
    return document.toxml("UTF-8"), not drawings


def _children(element: Any, *names: str) -> list[Any]:
    return [child for child in element.childNodes if child.localName in names]


def _in_ome_s_letters(axes: str, shape: tuple[int, ...]) -> tuple[str, tuple[int, ...]]:
    """Other axes take whichever of Z, T and C is free. If there are too many, all planes count as T."""
    count = sum(axis not in "YXS" for axis in axes)
    if count > 3:
        return "T" + axes[count:], (math.prod(shape[:count]), *shape[count:])
    free, letters = [axis for axis in "CTZ" if axis not in axes], ""
    for axis in reversed(axes):
        letters = (axis if axis in "TZCYXS" and axis not in letters else free.pop()) + letters
    return letters, shape


def _fields(metadata: Metadata, channels: int) -> dict[str, Any]:
    size, optics = metadata.pixel_size, metadata.optics
    steps = {"X": size.x, "Y": size.y, "Z": size.z} if size and size.unit == "um" else {}
    mode = {True: "LaserScanningConfocalMicroscopy", False: "WideField", None: None}[optics.confocal]
    columns = {
        "Name": metadata.channel_names,
        "EmissionWavelength": optics.emission_nm,
        "ExcitationWavelength": optics.excitation_nm,
        "AcquisitionMode": [mode] * channels if mode else [],
        "PinholeSize": [optics.pinhole_um] * channels if optics.pinhole_um else [],
    }
    described = {key: list(values) for key, values in columns.items() if len(values) == channels}
    return {f"PhysicalSize{axis}": step for axis, step in steps.items() if step} | {"Channel": described}


def _with_objective(xml: str, optics: Optics) -> str:
    """tifffile has no way to write one."""
    if optics.numerical_aperture is None and optics.immersion_index is None:
        return xml
    aperture = f' LensNA="{optics.numerical_aperture}"' if optics.numerical_aperture else ""
    index = f' RefractiveIndex="{optics.immersion_index}"' if optics.immersion_index else ""
    instrument = f'<Instrument ID="Instrument:0"><Objective ID="Objective:0"{aperture}/></Instrument>'
    settings = f'<InstrumentRef ID="Instrument:0"/><ObjectiveSettings ID="Objective:0"{index}/>'
    return xml.replace("<Image ", f"{instrument}<Image ", 1).replace("<Pixels ", f"{settings}<Pixels ")
