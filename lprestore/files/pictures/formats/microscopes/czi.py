"""Zeiss's CZI, through pylibCZIrw."""

from functools import partial
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from lprestore.core.errors import InputError
from lprestore.files.pictures.formats.microscopes import library, raw_data, recorded
from lprestore.files.pictures.metadata import Metadata, Optics, positive
from lprestore.files.pictures.optics import immersion_of, modality_of
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.scenes import Blocks, Scene, gather
from lprestore.files.pictures.source import Source

_TYPES = {
    "Gray8": "u1",
    "Gray16": "u2",
    "Gray32Float": "f4",
    "Bgr24": "u1",
    "Bgr48": "u2",
    "Bgr96Float": "f4",
}
_CHANNELS = "Information/Image/Dimensions/Channels/Channel"


def read(source: Source) -> Picture:
    with library("pylibCZIrw.czi", "CZI").open_czi(str(source.path)) as file:
        stated = ElementTree.fromstring(file.raw_metadata).find("Metadata")
        stated = Element("Metadata") if stated is None else stated
        spans = {axis: range(*ends) for axis, ends in file.total_bounding_box.items() if axis not in "YX"}
        spans = dict(sorted(spans.items(), key=lambda item: "TCZ".find(item[0])))
        if any("AiryScanRaw" in each.findtext("ChannelType", "") for each in stated.findall(_CHANNELS)):
            raise raw_data("Airyscan", "run ZEN's Airyscan Processing on it")
        if len(spans.get("H", ())) > 1:
            raise raw_data("SIM, Apotome or Airyscan", "reconstruct it from its phases in ZEN")
        kinds = set(file.pixel_types.values())
        if len({kind[0] for kind in kinds}) > 1 or not kinds <= _TYPES.keys():
            raise InputError(
                f"its pixels are {' and '.join(sorted(kinds))}; export one kind as OME-TIFF in ZEN"
            )
        dtype = np.result_type(*(_TYPES[kind] for kind in kinds))
        samples, metadata = 3 if min(kinds).startswith("Bgr") else 1, _metadata(stated)
        named = {each.get("Index"): each.get("Name") for each in stated.iter("Scene")}
        scenes = [
            Scene(
                named.get(str(number)) or "",
                "".join(axis if axis in "TCZ" else "H" for axis in spans) + "YXS",
                (*map(len, spans.values()), box.h, box.w, samples),
                dtype,
                metadata,
                partial(_planes, file, spans, number),
            )
            for number, box in (
                file.scenes_bounding_rectangle or {None: file.total_bounding_rectangle}
            ).items()
        ]
        return gather(source, scenes, "CZI")


def _planes(file: Any, spans: dict[str, range], scene: int | None) -> Blocks:
    for index in np.ndindex(*map(len, spans.values())):
        plane = {axis: span[at] for (axis, span), at in zip(spans.items(), index, strict=True)}
        yield index, file.read(plane=plane, scene=scene)[..., ::-1]  # colours are stored as BGR


def _metadata(stated: Element) -> Metadata:
    settings, channels = "Information/Image/ObjectiveSettings", stated.findall(_CHANNELS)
    objectives = stated.findall("Information/Instrument/Objectives/Objective")
    used = [each.get("Id") for each in stated.findall(f"{settings}/ObjectiveRef")]
    lens = next(
        (each for each in objectives if each.get("Id") in used or not objectives[1:]), Element("none")
    )
    index = positive(stated.findtext(f"{settings}/RefractiveIndex")) or immersion_of(
        lens.findtext("Immersion")
    )

    def optics(channel: Element) -> Optics:
        modes = map(channel.findtext, ("AcquisitionMode", "ContrastMethod", "IlluminationType"))
        is_processed = "AiryScan" in channel.findtext("ChannelType", "")
        return Optics(
            positive(lens.findtext("LensNA")),
            index,
            positive(channel.findtext("EmissionWavelength")),
            positive(channel.findtext("ExcitationWavelength")),
            modality_of(*modes, name=channel.get("Name", "")),
            positive(channel.findtext("PinholeSizeAiry")),
            doubt="Airyscan processing has deconvolved it already, so the PSF may be too wide" * is_processed,
        )

    voxel = (positive(stated.findtext(f"Scaling/Items/Distance[@Id='{axis}']/Value"), 1e6) for axis in "XYZ")
    return recorded(voxel, [each.get("Name", "") for each in channels], map(optics, channels))
