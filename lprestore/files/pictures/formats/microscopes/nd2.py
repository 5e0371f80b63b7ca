"""Nikon's ND2, through nd2."""

import re
from typing import Any

import numpy as np

from lprestore.files.pictures.formats.microscopes import library, recorded
from lprestore.files.pictures.metadata import POSITION, Metadata, Optics, positive
from lprestore.files.pictures.optics import modality_of
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.scenes import Blocks, Scene, gather
from lprestore.files.pictures.source import Source


def read(source: Source) -> Picture:
    with library("nd2", "ND2").ND2File(source.path) as file:
        loops = [length for axis, length in file.sizes.items() if axis not in "CYXS"]

        def frames() -> Blocks:
            return ((index, file.read_frame(number)) for number, index in enumerate(np.ndindex(*loops)))

        axes = "".join(axis if axis in "TZCYXS" else POSITION if axis == "P" else "H" for axis in file.sizes)
        scene = Scene("", axes, tuple(file.sizes.values()), np.dtype(file.dtype), _metadata(file), frames)
        return gather(source, [scene], "ND2")


def _metadata(file: Any) -> Metadata:
    channels = getattr(file.metadata, "channels", None) or []
    # A spinning disk calls itself widefield, and shows only in the description.
    disk = "confocal" if re.search(r"Mode: *Confocal", file.text_info.get("description", "")) else ""
    optics = [
        Optics(
            positive(each.microscope.objectiveNumericalAperture),
            positive(each.microscope.immersionRefractiveIndex),
            positive(each.channel.emissionLambdaNm),
            None if disk else positive(each.channel.excitationLambdaNm),  # a disk states one laser for all
            modality_of(None, *each.microscope.modalityFlags, disk, name=each.channel.name),
            pinhole_um=positive(each.microscope.pinholeDiameterUm),
            magnification=positive(each.microscope.objectiveMagnification),
        )
        for each in channels
    ]
    calibrated = channels[0].volume.axesCalibrated if channels else (False,) * 3
    voxel = (
        positive(step) if known else None for step, known in zip(file.voxel_size(), calibrated, strict=True)
    )
    return recorded(voxel, [each.channel.name for each in channels], optics)
