"""Leica's LIF, through liffile."""

from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lprestore.files.pictures.formats.microscopes import library, recorded
from lprestore.files.pictures.metadata import Metadata, Optics, positive
from lprestore.files.pictures.optics import TRANSMITTED
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.scenes import Blocks, Scene, gather
from lprestore.files.pictures.source import Source

_HARDWARE = ".//Attachment[@Name='HardwareSetting']"


def read(source: Source) -> Picture:
    with library("liffile", "LIF").LifFile(source.path) as file:
        scenes = [
            Scene(
                image.name,
                "".join(axis if axis in tuple("TMZCYXS") else "H" for axis in image.sizes),
                tuple(image.sizes.values()),
                np.dtype(image.dtype),
                _metadata(image),
                partial(_frames, image),
            )
            for image in file.images
            if not image.is_flim
        ]
        return gather(source, scenes, "LIF")


def _frames(image: Any) -> Blocks:
    outer = dict(list(image.sizes.items())[: -3 if "S" in image.sizes else -2])
    for index in np.ndindex(*outer.values()):
        yield index, image.frame(**dict(zip(outer, index, strict=True)))


def _metadata(image: Any) -> Metadata:
    steps = (np.abs(np.diff(image.coords.get(axis, ())[:2])).sum() for axis in "XYZ")
    xml, count = image.xml_element, image.sizes.get("C", 1)
    names, optics = [], []
    if (main := xml.find(f"{_HARDWARE}/ATLConfocalSettingDefinition")) is not None:
        # A sequential scan has a setting for each of its passes.
        for setting in xml.findall(
            f"{_HARDWARE}//LDM_Block_Sequential_List/ATLConfocalSettingDefinition"
        ) or [main]:
            for detector in setting.findall("DetectorList/Detector[@IsActive='1']"):
                name, channel = _confocal_channel(main, setting, detector)
                names.append(name)
                optics.append(channel)
    elif (main := xml.find(f"{_HARDWARE}/ATLCameraSettingDefinition")) is not None:
        for channel_info in main.findall(".//WideFieldChannelInfo"):
            is_fluorescence = channel_info.get("ContrastingMethodName", "FLUO") == "FLUO"
            emission = positive(channel_info.get("EmissionWavelength"))
            names.append(channel_info.get("UserDefName", ""))
            optics.append(
                Optics(*_objective(main), emission, modality="widefield" if is_fluorescence else TRANSMITTED)
            )
    if len(optics) != count:
        names, optics = (
            [],
            [] if main is None else [Optics(*_objective(main), modality=optics[0].modality if optics else None)],
        )
    return recorded((positive(step, 1e6) for step in steps), names, optics)


def _objective(setting: Element) -> tuple[float | None, float | None]:
    return positive(setting.get("NumericalAperture")), positive(setting.get("RefractionIndex"))


def _confocal_channel(main: Element, setting: Element, detector: Element) -> tuple[str, Optics]:
    """The file states no emission, so the middle of the detected band stands for it."""
    if "Trans" in detector.get("Name", "") or detector.get("ScanType") == "TLD":
        return detector.get("Name", ""), Optics(modality=TRANSMITTED)
    bands = (band for each in (setting, main) for band in each.findall("Spectro/MultiBand"))
    band = next((each for each in bands if each.get("Channel") == detector.get("Channel")), Element("none"))
    low, high = (positive(band.get(key)) or 0.0 for key in ("LeftWorld", "RightWorld"))
    lines = setting.findall("AotfList/Aotf/LaserLineSetting")
    lasers = [positive(each.get("LaserLine")) or 0.0 for each in lines if positive(each.get("IntensityDev"))]
    is_two_photon = detector.get("ScanType") == "RLD" or min(lasers, default=0.0) > high > 0
    return band.get("DyeName", "").removeprefix("Leica/"), Optics(
        *_objective(main),
        positive((low + high) / 2),
        max((each for each in lasers if each < low), default=None),
        "STED" if setting.get("IsSTEDActive") == "1" else "two-photon" if is_two_photon else "confocal",
        positive(setting.get("PinholeAiry", main.get("PinholeAiry"))),
    )
