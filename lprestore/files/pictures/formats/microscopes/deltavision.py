"""DeltaVision's .dv, through mrc."""

from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Array
from lprestore.files.pictures.formats.microscopes import library, raw_data, recorded
from lprestore.files.pictures.metadata import positive
from lprestore.files.pictures.optics import TRANSMITTED, of_objective
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.scenes import Blocks, Scene, gather
from lprestore.files.pictures.source import Source
from lprestore.files.reading import first_bytes

# Raw SIM has three angles of five or of three phases for each plane.
_SIM_PLANES = (15, 9)
_STRIPE_CONTRAST = 8
_HEADER_BYTES = 1024


def read(source: Source) -> Picture:
    with library("mrc", "DeltaVision").DVFile(source.path) as file:
        data, header, lens = file.data, file.hdr, of_objective(file.lens)
        waves = [positive(getattr(header, f"wave{number}", 0)) for number in range(1, file.sizes["C"] + 1)]
        # The instrument is a widefield one, and gives its transmitted light no wavelength.
        optics = [
            replace(lens, emission_nm=each, modality="widefield" if each else TRANSMITTED) for each in waves
        ]
        if b"DECON" in first_bytes(source.path, _HEADER_BYTES):
            optics = [
                replace(each, doubt="softWoRx has deconvolved it already, and twice may be too much")
                for each in optics
            ]
        metadata = recorded(map(positive, file.voxel_size), (), optics if any(waves) else [lens])

        def planes() -> Blocks:
            return ((index, data[index]) for index in np.ndindex(*data.shape[:-2]))

        picture = gather(
            source, [Scene("", file.axes, data.shape, data.dtype, metadata, planes)], "DeltaVision"
        )
        stack = data[tuple(slice(None) if axis in "ZYX" else 0 for axis in file.axes)]
        if any(len(stack) % count == 0 for count in _SIM_PLANES) and _has_moving_stripes(stack):
            raise raw_data("SIM", "reconstruct it in softWoRx or fairSIM")
        return picture


def _has_moving_stripes(stack: Array) -> bool:
    """Whether neighbouring planes differ by a fine grating: a peak far above its ring in their spectrum."""
    middle = len(stack) // 2
    changes = np.diff(stack[middle - 2 : middle + 3, :512, :512].astype(np.float32), axis=0)
    window = np.outer(*map(np.hanning, changes.shape[1:]))
    spectrum = np.abs(np.fft.fft2(changes * window)).mean(axis=0)
    down, across = np.meshgrid(*map(np.fft.fftfreq, spectrum.shape), indexing="ij")
    # A camera's pattern of rows and columns lies on the axes.
    rings = np.rint(32 * np.hypot(down, across)) * (np.minimum(abs(down), abs(across)) > 0.01)
    levels = (spectrum[rings == ring] for ring in range(3, 16))
    return any(each.size and each.max() > _STRIPE_CONTRAST * np.median(each) for each in levels)
