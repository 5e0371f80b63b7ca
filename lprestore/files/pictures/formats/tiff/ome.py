"""Reading OME-XML: a microscope's positions, voxel size, channels and optics."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from lprestore.core.errors import warn
from lprestore.files.pictures.metadata import Metadata, Native, Optics, PixelSize, micrometres, positive
from lprestore.files.pictures.optics import from_fields, if_stated, immersion_of, modality_of, of_objective


def is_one_of_a_set(description: str) -> bool:
    return len(set(re.findall(r'FileName="([^"]*)"', description))) > 1 or "<BinaryOnly" in description


def claimed_planes(description: str) -> int:
    """The most planes that any image, or any of its runs of pages, claims."""
    images = re.findall(r"<(?:\w+:)?Pixels\s[^>]*", description)
    counts = [
        math.prod(map(int, re.findall(r"""Size[ZCT]=["'](\d{1,18})["']""", re.sub(r"Physical\w+", "", each))))
        for each in images
    ]
    return max(
        sum(counts), *map(int, re.findall(r"""(?:PlaneCount|NumPlanes)=["'](\d{1,18})""", description)), 1
    )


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
    metadata = replace(
        metadata, unread=(*metadata.unread, "the OME metadata, which does not fit this file alone")
    )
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
    lens = first_of(
        [each for each in objectives if len(objectives) == 1 or each.get("ID") == settings.get("ID")]
    )
    emission, excitation = (_length(channel, f"{key}Wavelength", "nm") for key in ("Emission", "Excitation"))
    hints = (channel.get(key) for key in ("ContrastMethod", "IlluminationType"))
    return Optics(
        numerical_aperture=positive(lens.get("LensNA")) or of_objective(lens.get("Model")).numerical_aperture,
        immersion_index=positive(settings.get("RefractiveIndex"))
        or immersion_of(settings.get("Medium"))
        or immersion_of(lens.get("Immersion")),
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
