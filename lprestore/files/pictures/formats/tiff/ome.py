"""OME-XML: reading a microscope's positions, voxel size, channels and optics, and describing a result."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any
from xml.dom import minidom
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import tifffile

from lprestore.core.errors import warn
from lprestore.core.paging import value_range
from lprestore.files.pictures.metadata import (
    POSITION,
    Metadata,
    Native,
    Optics,
    PixelSize,
    micrometres,
    positive,
)
from lprestore.files.pictures.optics import (
    TRANSMITTED,
    as_fields,
    from_fields,
    if_stated,
    immersion_of,
    modality_of,
    of_objective,
)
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


def is_one_of_a_set(description: str) -> bool:
    return len(set(re.findall(r'FileName="([^"]*)"', description))) > 1 or "<BinaryOnly" in description


def claimed_planes(description: str) -> int:
    """The most planes that any image, or any of its runs of pages, claims."""
    images = re.findall(r"<(?:\w+:)?Pixels\s[^>]*", description)
    sizes = (re.findall(r"""Size[ZCT]=["'](\d{1,18})["']""", re.sub(r"Physical\w+", "", x)) for x in images)
    counts = [math.prod(map(int, each)) for each in sizes]
    plane_counts = re.findall(r"""(?:PlaneCount|NumPlanes)=["'](\d{1,18})""", description)
    return max(sum(counts), *map(int, plane_counts), 1)


def with_ome(metadata: Metadata, tiff: Any, series: list[Any], path: Path) -> Metadata:
    text = tiff.pages.first.description
    root = parsed(text)
    images = root.findall("{*}Image")
    if series[0].kind == "ome" and len(images) == len(tiff.series):
        places = [place for place, each in enumerate(tiff.series) if any(each is one for one in series)]
        native = Native((text, places), ("the rest of the OME metadata",))
        metadata = replace(metadata, native={**metadata.native, "ome": native})
        first, *others = (described(metadata, root, images[place]) for place in places)
        if any((each.pixel_size, each.optics) != (first.pixel_size, first.optics) for each in others):
            warn(
                f"{path}: its images differ in voxel size or optics, and those of the first serve for all; "
                f"restore each by itself, as in {path}:2"
            )
        names = tuple(images[place].get("Name", "") for place in places)
        return replace(first, position_names=names if others and all(names) else ())
    unread = (*metadata.unread, "the OME metadata, which does not fit this file alone")
    metadata = replace(metadata, unread=unread)
    image, planes = _part_in_file(root, path.name, len(tiff.pages))
    if len(planes) != len(tiff.pages):
        if len(tiff.pages) > 1:
            warn(f"{path}: its OME metadata does not tell the axes of this file alone; name them with --axes")
        return described(metadata, root, image)
    kept = {axis: sorted({plane[axis] for plane in planes}) for axis in planes[0]}
    sizes = {axis: len(values) for axis, values in kept.items() if len(values) > 1}
    metadata = described(metadata, root, image, kept["C"])
    is_grid = [tuple(plane.values()) for plane in planes] == list(product(*kept.values()))
    return replace(metadata, axes="".join(sizes), stack=tuple(sizes.values())) if is_grid else metadata


def parsed(text: str | bytes) -> Element:
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError:
        return Element("OME")


def described(metadata: Metadata, root: Element, image: Element, only: Sequence[int] = ()) -> Metadata:
    """With the image's voxel size, and the names and optics of its channels, or `only` of those."""
    pixels = first_of(image.findall("{*}Pixels"))
    channels = [each for place, each in enumerate(pixels.findall("{*}Channel")) if place in only or not only]
    x, y, z = (_length(pixels, f"PhysicalSize{axis}", "um") for axis in "XYZ")
    names = tuple(channel.get("Name", "") for channel in channels)
    ours = from_fields(dict(re.findall(r"^(\w+)=(.*)$", image.findtext("{*}Description", ""), re.MULTILINE)))
    return replace(
        metadata,
        pixel_size=PixelSize(x, y or x, z) if x else None,
        channel_names=names if any(names) else (),
        optics=ours or if_stated(_optics(root, image, each) for each in channels or [first_of([])]),
        from_microscope=True,
    )


def _part_in_file(root: Element, name: str, pages: int) -> tuple[Element, list[dict[str, int]]]:
    """Of a set of files: the image that this one belongs to, and each page's place on its axes."""
    for image in root.findall("{*}Image"):
        pixels, planes = first_of(image.findall("{*}Pixels")), {}
        order = pixels.get("DimensionOrder", "XYZCT")[:1:-1]
        shape = [int(pixels.get(f"Size{axis}", 1)) for axis in order]
        for run in pixels.findall("{*}TiffData"):
            file = first_of(run.findall("{*}UUID"))
            if file.get("FileName") == name or (file.text and file.text == root.get("UUID")):
                start = np.ravel_multi_index([int(run.get(f"First{axis}", 0)) for axis in order], shape)
                for step in range(min(int(run.get("PlaneCount", 1)), pages)):
                    place = map(int, np.unravel_index(start + step, shape))
                    planes[int(run.get("IFD", 0)) + step] = dict(zip(order, place, strict=True))
        if planes:
            return image, [planes[page] for page in sorted(planes)]
    return first_of(root.findall("{*}Image")), []


def _optics(root: Element, image: Element, channel: Element) -> Optics:
    settings = first_of(image.findall("{*}ObjectiveSettings"))
    objectives = root.findall("{*}Instrument/{*}Objective")
    used = settings.get("ID")
    lens = first_of([each for each in objectives if len(objectives) == 1 or each.get("ID") == used])
    emission, excitation = (_length(channel, f"{key}Wavelength", "nm") for key in ("Emission", "Excitation"))
    hints = (channel.get(key) for key in ("ContrastMethod", "IlluminationType"))
    medium_index = immersion_of(settings.get("Medium")) or immersion_of(lens.get("Immersion"))
    return Optics(
        numerical_aperture=positive(lens.get("LensNA")) or of_objective(lens.get("Model")).numerical_aperture,
        immersion_index=positive(settings.get("RefractiveIndex")) or medium_index,
        emission_nm=emission and round(1000 * emission, 6),
        excitation_nm=excitation and round(1000 * excitation, 6),
        modality=modality_of(channel.get("AcquisitionMode"), *hints, name=channel.get("Name", "")),
        pinhole_um=_length(channel, "PinholeSize", "um"),
        magnification=positive(lens.get("NominalMagnification")),
    )


def first_of(elements: list[Element]) -> Element:
    """An empty element stands in for a missing one."""
    return elements[0] if elements else Element("none")


def _length(element: Element, key: str, usual_unit: str) -> float | None:
    return positive(element.get(key), micrometres(element.get(f"{key}Unit", usual_unit)))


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
    first_optics = (*metadata.optics, Optics())[0]
    return _with_objective(document.tostring(declaration=True), first_optics).encode(), kept


def _updated(picture: Picture, pages: int, lengths: dict[str, int]) -> tuple[bytes, bool]:
    """The input's XML for the new pages, and whether all of it stayed. minidom keeps namespaces as spelt."""
    metadata, dtype = picture.metadata, picture.frames.dtype
    text, places = metadata.native_content("ome")
    tree = parsed(text)
    stated_size = described(metadata, tree, tree.findall("{*}Image")[places[0]]).pixel_size
    is_recalibrated = stated_size != metadata.pixel_size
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
    stated = [
        {key: values[index] for key, values in columns.items() if len(values) == channels and values[index]}
        for index in range(channels)
    ]
    image = {
        "Name": "".join(metadata.position_names[position : position + 1]),
        "Description": "\n".join(f"{key}={value}" for key, value in as_fields(metadata.optics).items()),
    }
    steps = {f"PhysicalSize{axis}": step for axis, step in metadata.voxel_um.items()}
    return steps | {key: text for key, text in image.items() if text} | {"Channel": stated}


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
