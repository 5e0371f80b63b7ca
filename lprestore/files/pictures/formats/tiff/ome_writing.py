"""The OME-XML of a result: that of its input with the new pixels' place, or else a new one."""

import math
from typing import Any
from xml.dom import minidom

import numpy as np
import tifffile

from lprestore.core.paging import value_range
from lprestore.files.pictures.formats.tiff import ome
from lprestore.files.pictures.metadata import POSITION, Metadata, Optics, positive
from lprestore.files.pictures.optics import TRANSMITTED, as_fields
from lprestore.files.pictures.picture import Picture

_TYPES = {"float32": "float", "float64": "double"}
_MODALITIES = {
    "widefield": "WideField",
    "confocal": "LaserScanningConfocalMicroscopy",
    TRANSMITTED: "BrightField",
    "two-photon": "MultiPhotonMicroscopy",
    "light sheet": "SPIM",
    "STED": "STED",
}


def can_hold(dtype: np.dtype) -> bool:
    return dtype.itemsize > 2 if dtype.kind == "f" else dtype.itemsize <= 4


def description(picture: Picture, axes: str, shape: tuple[int, ...]) -> tuple[bytes, set[str]]:
    """The XML for pages that are stored in the order of `axes`, and what it keeps."""
    metadata, dtype = picture.metadata, picture.frames.dtype
    kept = {"axes", "optics", "channel_names", "position_names"}
    if metadata.voxel_um:
        kept.add("pixel_size")
    lengths = dict(zip(axes, shape, strict=True))
    pages = math.prod(length for axis, length in zip(axes, shape, strict=True) if axis not in "YXS")
    if "ome" in metadata.native and axes == metadata.axes:
        xml, whole = _updated(picture, pages, lengths)
        return xml, kept | ({"ome"} if whole else set())
    positions = shape[0] if axes.startswith(POSITION) else 1
    if axes.startswith(POSITION):
        axes, shape = axes[1:], shape[1:]
    named, shape = in_ome_letters(axes, shape)
    if any(axis not in "QI" and axis not in named for axis in axes):
        kept.remove("axes")
    samples = lengths.get("S", 1)
    separate, joined = (1, samples) if axes.endswith("S") else (samples, 1)
    document = tifffile.OmeXml(Creator="lprestore")
    for position in range(positions):
        stored = pages // positions, separate, 1, lengths["Y"], lengths["X"], joined
        channels = shape[named.index("C")] if "C" in named else 1
        document.addimage(dtype, shape, stored, axes=named, **_fields(metadata, channels, position))
    return _with_objective(
        document.tostring(declaration=True), (*metadata.optics, Optics())[0]
    ).encode(), kept


def _updated(picture: Picture, pages: int, lengths: dict[str, int]) -> tuple[bytes, bool]:
    """The input's XML for the new pages, and whether all of it stayed. minidom keeps namespaces as spelt."""
    metadata, dtype = picture.metadata, picture.frames.dtype
    text, places = metadata.native_content("ome")
    tree = ome.parsed(text)
    is_recalibrated = (
        ome.described(metadata, tree, tree.findall("{*}Image")[places[0]]).pixel_size != metadata.pixel_size
    )
    document: Any = minidom.parseString(text)
    root = document.documentElement
    if root.hasAttribute("UUID"):
        root.removeAttribute("UUID")
    images = _children(root, "Image")
    gone = [image for place, image in enumerate(images) if place not in places]
    drawings = _children(root, "ROI") if metadata.origin != (0, 0) else []
    names = {each.getAttribute("ID") for each in gone + drawings}
    references = [*root.getElementsByTagNameNS("*", "ImageRef"), *root.getElementsByTagNameNS("*", "ROIRef")]
    for element in [*(each for each in references if each.getAttribute("ID") in names), *gone, *drawings]:
        element.parentNode.removeChild(element)
    count, kind = pages // len(places), _TYPES.get(dtype.name, dtype.name)
    used_bits = int(value_range(picture.frames)[1]).bit_length() if "SignificantBits" in text else 0
    for number, place in enumerate(places):
        (pixels,) = _children(images[place], "Pixels")
        bits = pixels.getAttribute("SignificantBits")
        if bits and (pixels.getAttribute("Type") != kind or (positive(bits) or 0) < used_bits):
            pixels.removeAttribute("SignificantBits")
        for axis, step in metadata.voxel_um.items() if is_recalibrated else ():
            pixels.setAttribute(f"PhysicalSize{axis}", str(step))
            pixels.setAttribute(f"PhysicalSize{axis}Unit", "\N{MICRO SIGN}m")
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


def in_ome_letters(axes: str, shape: tuple[int, ...]) -> tuple[str, tuple[int, ...]]:
    """Other axes take whichever of Z, T and C is free. If there are too many, all planes count as T."""
    count = sum(axis not in "YXS" for axis in axes)
    if count > 3:
        return "T" + axes[count:], (math.prod(shape[:count]), *shape[count:])
    free, letters = [axis for axis in "CTZ" if axis not in axes], ""
    for axis in reversed(axes):
        letters = (axis if axis in "TZCYXS" and axis not in letters else free.pop()) + letters
    return letters, shape


def _fields(metadata: Metadata, channels: int, position: int) -> dict[str, Any]:
    """tifffile's arguments for one image. OME lacks some of the optics, so the description has them all."""
    optics = metadata.optics * (channels if len(metadata.optics) == 1 else 1)
    columns = {
        "Name": metadata.channel_names,
        "EmissionWavelength": [each.emission_nm for each in optics],
        "ExcitationWavelength": [each.excitation_nm for each in optics],
        "AcquisitionMode": [each.modality and _MODALITIES.get(each.modality, "Other") for each in optics],
        "PinholeSize": [each.pinhole_um for each in optics],
    }
    described = [
        {key: values[index] for key, values in columns.items() if len(values) == channels and values[index]}
        for index in range(channels)
    ]
    image = {
        "Name": "".join(metadata.position_names[position : position + 1]),
        "Description": "\n".join(f"{key}={value}" for key, value in as_fields(metadata.optics).items()),
    }
    steps = {f"PhysicalSize{axis}": step for axis, step in metadata.voxel_um.items()}
    return steps | {key: text for key, text in image.items() if text} | {"Channel": described}


def _with_objective(xml: str, optics: Optics) -> str:
    """tifffile has no way to write one."""
    if optics.numerical_aperture is None and optics.immersion_index is None:
        return xml
    stated = {"LensNA": optics.numerical_aperture, "NominalMagnification": optics.magnification}
    lens = "".join(f' {key}="{value}"' for key, value in stated.items() if value)
    index = f' RefractiveIndex="{optics.immersion_index}"' if optics.immersion_index else ""
    instrument = f'<Instrument ID="Instrument:0"><Objective ID="Objective:0"{lens}/></Instrument>'
    settings = f'<InstrumentRef ID="Instrument:0"/><ObjectiveSettings ID="Objective:0"{index}/>'
    return xml.replace("<Image ", f"{instrument}<Image ", 1).replace("<Pixels ", f"{settings}<Pixels ")
