"""CZI, ND2, LIF and DeltaVision, through the libraries of the extra `microscopes`."""

import re
from dataclasses import replace
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.pictures.formats import MICROSCOPES
from lprestore.files.pictures.formats.tiff.ome import first_of, parsed
from lprestore.files.pictures.metadata import Metadata, Optics, positive
from lprestore.files.pictures.optics import TRANSMITTED, immersion_of, modality_of, of_objective, recorded
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Blocks, Scene, Source, gather
from lprestore.files.reading import first_bytes, library

_CZI_TYPES = {"Gray8": "u1", "Gray16": "u2", "Gray32Float": "f4", "Bgr24": "u1", "Bgr48": "u2"}
_CZI_CHANNELS = "Metadata/Information/Image/Dimensions/Channels/Channel"
_LIF_SETTING = "ATLConfocalSettingDefinition"
_RAW = "this is raw {} data, which is no picture yet; reconstruct it in {}, and restore the result"
_DV_HEADER_BYTES = 1024
_STRIPE_CONTRAST = 8


def read(source: Source) -> Picture:
    head, readers = first_bytes(source.path), {"CZI": _czi, "ND2": _nd2, "LIF": _lif, "DV": _deltavision}
    kind = next(name for name, mark in MICROSCOPES.items() if re.match(mark, head, re.DOTALL))
    return readers[kind](source)


def _czi(source: Source) -> Picture:
    with library("pylibCZIrw.czi", "CZI").open_czi(str(source.path)) as file:
        stated, kinds = parsed(file.raw_metadata), sorted(set(file.pixel_types.values()))
        ends = sorted(file.total_bounding_box.items(), key=lambda item: "TCZ".find(item[0]))
        spans = {axis: range(*each) for axis, each in ends if axis not in "YX"}
        if any("AiryScanRaw" in each.findtext("ChannelType", "") for each in stated.findall(_CZI_CHANNELS)):
            raise InputError(_RAW.format("Airyscan", "ZEN"))
        if len(spans.get("H", ())) > 1:
            raise InputError(_RAW.format("SIM or Apotome", "ZEN"))
        if kinds[0][0] != kinds[-1][0] or not set(kinds) <= _CZI_TYPES.keys():
            raise InputError(f"its pixels are {' and '.join(kinds)}; export one kind as OME-TIFF in ZEN")

        def planes(scene: int | None) -> Blocks:
            for index in np.ndindex(*map(len, spans.values())):
                plane = {axis: span[at] for (axis, span), at in zip(spans.items(), index, strict=True)}
                yield index, file.read(plane=plane, scene=scene)[..., ::-1]  # colours are stored as BGR

        dtype, metadata = np.result_type(*map(_CZI_TYPES.__getitem__, kinds)), _czi_metadata(stated)
        names, scenes = {each.get("Index"): each.get("Name", "") for each in stated.iter("Scene")}, []
        for number, box in (file.scenes_bounding_rectangle or {None: file.total_bounding_rectangle}).items():
            sizes = {axis: len(span) for axis, span in spans.items()} | {"Y": box.h, "X": box.w}
            sizes["S"] = 3 if kinds[0].startswith("Bgr") else 1
            name = names.get(str(number), "")
            scenes.append(Scene(name, [*sizes.items()], dtype, metadata, partial(planes, number)))
        return gather(source, scenes, "CZI")


def _czi_metadata(stated: Element) -> Metadata:
    settings = first_of(stated.findall("Metadata/Information/Image/ObjectiveSettings"))
    objectives = stated.findall("Metadata/Information/Instrument/Objectives/Objective")
    used = first_of(settings.findall("ObjectiveRef")).get("Id")
    lens = first_of([each for each in objectives if each.get("Id") == used or len(objectives) == 1])
    channels, hints = stated.findall(_CZI_CHANNELS), ("AcquisitionMode", "ContrastMethod", "IlluminationType")
    is_deconvolved = any("<DeconvolutionApplication" in text for text in stated.itertext())
    optics = (
        Optics(
            positive(lens.findtext("LensNA")),
            positive(settings.findtext("RefractiveIndex")) or immersion_of(lens.findtext("Immersion")),
            positive(each.findtext("EmissionWavelength")),
            positive(each.findtext("ExcitationWavelength")),
            modality_of(*map(each.findtext, hints), name=each.get("Name", "")),
            positive(each.findtext("PinholeSizeAiry")),
            is_deconvolved=is_deconvolved or "AiryScan" in each.findtext("ChannelType", ""),
        )
        for each in channels
    )
    steps = (stated.findtext(f"Metadata/Scaling/Items/Distance[@Id='{axis}']/Value") for axis in "XYZ")
    names = [each.get("Name", "") for each in channels]
    return recorded((positive(step, 1e6) for step in steps), names, optics)


def _nd2(source: Source) -> Picture:
    with library("nd2", "ND2").ND2File(source.path) as file:
        channels = getattr(file.metadata, "channels", None) or []
        # A spinning disk calls itself widefield and states one laser for all, except in the description.
        disk = "confocal" if re.search(r"Mode: *Confocal", file.text_info.get("description", "")) else ""
        optics = (
            Optics(
                positive(each.microscope.objectiveNumericalAperture),
                positive(each.microscope.immersionRefractiveIndex),
                positive(each.channel.emissionLambdaNm),
                None if disk else positive(each.channel.excitationLambdaNm),
                modality_of(None, *each.microscope.modalityFlags, disk, name=each.channel.name),
                pinhole_um=positive(each.microscope.pinholeDiameterUm),
                magnification=positive(each.microscope.objectiveMagnification),
            )
            for each in channels
        )
        calibrated = channels[0].volume.axesCalibrated if channels else (False,) * 3
        voxel = map(positive, file.voxel_size(), calibrated)
        metadata = recorded(voxel, [each.channel.name for each in channels], optics)
        loops = np.ndindex(*(length for axis, length in file.sizes.items() if axis not in "CYXS"))
        frames = ((index, file.read_frame(number)) for number, index in enumerate(loops))
        sizes = [(axis.replace("P", "M"), length) for axis, length in file.sizes.items()]
        return gather(source, [Scene("", sizes, np.dtype(file.dtype), metadata, lambda: frames)], "ND2")


def _lif(source: Source) -> Picture:
    def frames(image: Any) -> Blocks:
        outer = dict(list(image.sizes.items())[: -3 if "S" in image.sizes else -2])
        for index in np.ndindex(*outer.values()):
            yield index, image.frame(**dict(zip(outer, index, strict=True)))

    with library("liffile", "LIF").LifFile(source.path) as file:
        scenes = [
            Scene(each.name, [*each.sizes.items()], each.dtype, _lif_metadata(each), partial(frames, each))
            for each in file.images
            if not each.is_flim
        ]
        return gather(source, scenes, "LIF")


def _lif_metadata(image: Any) -> Metadata:
    hardware = first_of(image.xml_element.findall(".//Attachment[@Name='HardwareSetting']"))
    main = first_of(hardware.findall(_LIF_SETTING) or hardware.findall("ATLCameraSettingDefinition"))
    lens = Optics(positive(main.get("NumericalAperture")), positive(main.get("RefractionIndex")))
    lens = replace(lens, modality=modality_of(hardware.get("DataSourceTypeName")))
    # A sequential scan has a setting for each of its passes.
    channels = [
        _lif_channel(lens, main, setting, detector)
        for setting in hardware.findall(f".//LDM_Block_Sequential_List/{_LIF_SETTING}") or [main]
        for detector in setting.findall("DetectorList/Detector[@IsActive='1']")
    ]
    if len(channels) != image.sizes.get("C", 1):
        channels = [("", lens)]
    steps = (np.ptp(image.coords.get(axis, [0])[:2]) for axis in "XYZ")
    return recorded((positive(step, 1e6) for step in steps), *zip(*channels, strict=True))


def _lif_channel(lens: Optics, main: Element, setting: Element, detector: Element) -> tuple[str, Optics]:
    """The dye and the optics. No emission is stated, so the middle of the detected band stands for it."""
    bands = [*setting.findall("Spectro/MultiBand"), *main.findall("Spectro/MultiBand")]
    band = first_of([each for each in bands if each.get("Channel") == detector.get("Channel")])
    low, high = (positive(band.get(key)) or 0.0 for key in ("LeftWorld", "RightWorld"))
    lines = setting.findall("AotfList/Aotf/LaserLineSetting")
    lasers = [positive(each.get("LaserLine")) or 0.0 for each in lines if positive(each.get("IntensityDev"))]
    hints = "sted" * (setting.get("IsSTEDActive") == "1"), "twophoton" * (min(lasers, default=0) > high > 0)
    return band.get("DyeName", "").removeprefix("Leica/"), replace(
        lens,
        emission_nm=positive((low + high) / 2),
        excitation_nm=max((each for each in lasers if each < low), default=None),
        modality=modality_of("confocal", *hints, name=detector.get("Name", "")),
        pinhole_airy=positive(setting.get("PinholeAiry", main.get("PinholeAiry"))),
    )


def _deltavision(source: Source) -> Picture:
    with library("mrc", "DeltaVision").DVFile(source.path) as file:
        data, is_restored = file.data, b"DECON" in first_bytes(source.path, _DV_HEADER_BYTES)
        lens = replace(of_objective(file.lens), modality="widefield", is_deconvolved=is_restored)
        waves = [positive(getattr(file.hdr, f"wave{at + 1}", 0)) for at in range(file.sizes["C"])]
        # Transmitted light has no wavelength.
        optics = [replace(lens, emission_nm=each) if each else Optics(modality=TRANSMITTED) for each in waves]
        metadata = recorded(map(positive, file.voxel_size), (), optics if any(waves) else [lens])
        planes = ((index, data[index]) for index in np.ndindex(*data.shape[:-2]))
        sizes = list(zip(file.axes, data.shape, strict=True))
        picture = gather(source, [Scene("", sizes, data.dtype, metadata, lambda: planes)], "DeltaVision")
        if _is_raw_sim(data[tuple(slice(None) if axis in "ZYX" else 0 for axis in file.axes)]):
            raise InputError(_RAW.format("SIM", "softWoRx or fairSIM"))
        return picture


def _is_raw_sim(stack: Array) -> bool:
    """Whether there are three angles of three or five phases, which differ by a grating: a spectral peak."""
    if len(stack) % 9 and len(stack) % 15:
        return False
    changes = np.diff(stack[len(stack) // 2 - 2 :][:5, :512, :512].astype(np.float32), axis=0)
    spectrum = np.abs(np.fft.fft2(changes * np.outer(*map(np.hanning, changes.shape[1:])))).mean(axis=0)
    down, across = np.abs(np.meshgrid(*map(np.fft.fftfreq, spectrum.shape), indexing="ij"))
    # A camera's pattern of rows and columns lies on the axes.
    rings = np.rint(32 * np.hypot(down, across)) * (np.minimum(down, across) > 0.01)
    levels = (spectrum[rings == ring] for ring in range(3, 16))
    return any(each.size and each.max() > _STRIPE_CONTRAST * np.median(each) for each in levels)
