"""Reading OME-XML: a microscope's positions, voxel size, channels and optics."""

import math
import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from lprestore.files.pictures.metadata import Metadata, Native, Optics, PixelSize, micrometres, positive

_IMMERSIONS = {"Oil": 1.515, "Water": 1.333, "WaterDipping": 1.333, "Glycerol": 1.47, "Air": 1.0}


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


def with_ome(metadata: Metadata, tiff: Any, series: list[Any]) -> Metadata:
    text = tiff.pages.first.description
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError:
        root = Element("OME")
    images = root.findall("{*}Image")
    places = [0]
    if series[0].kind == "ome" and len(images) == len(tiff.series):
        places = [place for place, each in enumerate(tiff.series) if any(each is one for one in series)]
        native = Native((text, places), ("the rest of the OME metadata",))
        metadata = replace(metadata, native={**metadata.native, "ome": native})
    else:
        metadata = replace(
            metadata, unread=(*metadata.unread, "the OME metadata, which does not fit this file alone")
        )
    pixels = images[places[0]].find("{*}Pixels") if images else None
    if pixels is None:
        return metadata
    channels = pixels.findall("{*}Channel")
    x, y, z = (_length(pixels, f"PhysicalSize{axis}", "um") for axis in "XYZ")
    names = tuple(channel.get("Name", "") for channel in channels)
    return replace(
        metadata,
        pixel_size=PixelSize(x, y or x, z) if x else None,
        channel_names=names if any(names) else (),
        optics=_optics(root, images[places[0]], channels),
    )


def _optics(root: Element, image: Element, channels: list[Element]) -> Optics:
    settings = next(iter(image.findall("{*}ObjectiveSettings")), Element("none"))
    objectives = root.findall("{*}Instrument/{*}Objective")
    used = [each for each in objectives if len(objectives) == 1 or each.get("ID") == settings.get("ID")]
    objective = used[0] if used else Element("none")
    modes = [mode for channel in channels if (mode := channel.get("AcquisitionMode", "Other")) != "Other"]

    def nanometres(key: str) -> tuple[float, ...]:
        found = [round(1000 * length, 6) for each in channels if (length := _length(each, key, "nm"))]
        return tuple(found) if len(found) == len(channels) else ()

    return Optics(
        numerical_aperture=positive(objective.get("LensNA")),
        immersion_index=positive(settings.get("RefractiveIndex"))
        or _IMMERSIONS.get(objective.get("Immersion", "")),
        emission_nm=nanometres("EmissionWavelength"),
        excitation_nm=nanometres("ExcitationWavelength"),
        confocal=any("Confocal" in mode for mode in modes) if modes else None,
        pinhole_um=_length(channels[0], "PinholeSize", "um") if channels else None,
    )


def _length(element: Element, key: str, usual_unit: str) -> float | None:
    return positive(element.get(key), micrometres(element.get(f"{key}Unit", usual_unit)))
