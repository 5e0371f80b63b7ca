"""MRI scans: plain arrays, and in HDF5 the readouts of ISMRMRD or the array of fastMRI, with their header."""

import math
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.files.limits import ARRAY_BYTES, REPORT_BYTES, check_pixels, check_unpacked
from lprestore.files.measurements.cfl import names_cfl, read_cfl
from lprestore.files.measurements.instruments import read_complex
from lprestore.files.reading import FileName, first_bytes, missing_extra, reading, split_choice
from lprestore.sensing.kspace import Scan
from lprestore.sensing.kspace_axes import bart_letters

_HDF5 = b"\x89HDF\r\n\x1a\n"
# A readout's flags. Bits 22, 23 and 25 to 30 mark navigators, phase corrections, dummies and feedback.
_NOISE, _CALIBRATION_ONLY, _ALSO_CALIBRATION, _REVERSED = (1 << bit for bit in range(18, 22))
_NO_IMAGE = sum(1 << bit for bit in (22, 23, *range(25, 31)))
_COUNTERS = "repetition", "set", "phase", "contrast", "slice"
_READOUTS_AT_ONCE = 1024


def is_hdf5(name: FileName) -> bool:
    with reading(path := split_choice(name)[0]):
        return first_bytes(path).startswith(_HDF5)


def read_scan(name: FileName, max_pixels: int) -> Scan:
    """FILE:NAME picks another group than ISMRMRD's "dataset", or another array than fastMRI's "kspace"."""
    if names_cfl(name):
        return Scan(kspace := read_cfl(name, max_pixels), bart_letters(kspace.shape))
    if not is_hdf5(name):
        return Scan(read_complex(name))
    path, choice = split_choice(name)
    with reading(path):
        try:
            import h5py
        except ImportError:
            raise missing_extra("HDF5", "mri") from None
        with h5py.File(path, "r") as file:
            node = _member(file, choice or ("kspace" if "kspace" in file else "dataset"))
            if isinstance(node, h5py.Group):
                return _ismrmrd(_member(node, "data"), _encoding(_member(node, "xml")), max_pixels)
            return _fastmri(file, node, path, max_pixels)


def _member(group: Any, name: str) -> Any:
    import h5py

    # Links and external storage could lead to other files.
    if "/" in name or not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise InputError(
            f"this HDF5 file has no {name!r}; k-space is read from ISMRMRD and fastMRI files, or as FILE:NAME"
        )
    if isinstance(node := group[name], h5py.Dataset) and (node.external or node.is_virtual):
        raise InputError("it keeps its values in other files; save them into one")
    return node


def _encoding(header: Any) -> ElementTree.Element:
    """The header's first encoding, which must be Cartesian."""
    check_unpacked(header.nbytes, header.nbytes, REPORT_BYTES)
    text = np.ravel(header[()])[0]
    encoding = ElementTree.fromstring(text).find("{*}encoding") if b"<!ENTITY" not in text else None
    if encoding is None:
        raise InputError("its ISMRMRD header describes no encoding")
    if (trajectory := _text(encoding, "trajectory") or "cartesian") != "cartesian":
        raise InputError(
            f"its trajectory is {trajectory[:20]!r}, and only Cartesian is supported; grid it first"
        )
    return encoding


def _text(encoding: ElementTree.Element, path: str) -> str:
    return encoding.findtext("/".join(f"{{*}}{tag}" for tag in path.split("/")), "").strip().lower()


def _shown(encoding: ElementTree.Element, axes: str) -> tuple[float, ...]:
    """For each axis, the share of the encoded field of view that the picture should have."""

    def share(axis: str) -> float:
        for measure in "fieldOfView_mm", "matrixSize":
            wanted, encoded = (
                float(_text(encoding, f"{space}/{measure}/{axis}") or 0)
                for space in ("reconSpace", "encodedSpace")
            )
            if wanted > 0 and encoded > 0:
                return min(wanted / encoded, 1.0)
        return 1.0

    return tuple(map(share, axes))


def _fastmri(file: Any, stored: Any, path: Path, max_pixels: int) -> Scan:
    """(slices, any coils, readout, lines). With no header, the axes are guessed."""
    if stored.dtype.kind != "c" or stored.ndim < 2:
        raise InputError(f"k-space is a complex array, and this is {stored.dtype} of shape {stored.shape}")
    check_pixels(stored.shape[-2], stored.shape[-1], math.prod(stored.shape[:-2][:1]), max_pixels)
    check_unpacked(stored.nbytes, path.stat().st_size, ARRAY_BYTES)
    shown = _shown(_encoding(_member(file, "ismrmrd_header")), "xy") if "ismrmrd_header" in file else ()
    return Scan(stored[()], {3: "syx", 4: "scyx"}.get(stored.ndim) if shown else None, shown=shown)


def _ismrmrd(readouts: Any, encoding: ElementTree.Element, max_pixels: int) -> Scan:
    """As (*counters, coils, z, y, x). A line that was measured several times is averaged."""
    check_unpacked(readouts.nbytes, readouts.file.id.get_filesize(), ARRAY_BYTES)
    heads = readouts["head"]
    flags, counters = heads["flags"], heads["idx"]
    is_line = (flags & (_NOISE | _NO_IMAGE) == 0) & (heads["encoding_space_ref"] == 0)
    is_apart = _text(encoding, "parallelImaging/calibrationMode") in ("separate", "external")
    for_maps = is_line & is_apart & (flags & (_CALIBRATION_ONLY | _ALSO_CALIBRATION) != 0)
    if not (for_image := is_line & ~(for_maps & (flags & _CALIBRATION_ONLY != 0))).any():
        raise InputError("it holds no lines of an image")
    if (flags[is_line] & _REVERSED).any():
        raise InputError("some of its lines run backwards, as in echo-planar imaging, which is not supported")
    numbers = [np.unique(counters[name][for_image]) for name in _COUNTERS]
    counted = [np.searchsorted(each, counters[name]) for name, each in zip(_COUNTERS, numbers, strict=True)]
    sides, firsts = _grid(heads, is_line, encoding)
    coils = int(heads["active_channels"][for_image][0])
    shape = *map(len, numbers), coils + 1, *sides
    check_pixels(sides[1], sides[2], math.prod(shape[:-4]) * sides[0], max_pixels)
    check_unpacked(8 * math.prod(shape), readouts.file.id.get_filesize(), ARRAY_BYTES)
    image, maps, noise = np.zeros(shape, np.complex64), np.zeros(shape[-5:], np.complex64), []
    for start in range(0, len(heads), _READOUTS_AT_ONCE):
        for n, floats in enumerate(readouts[start : start + _READOUTS_AT_ONCE]["data"], start):
            if flags[n] & _NOISE and heads["active_channels"][n] == coils:
                noise.append(floats.view(np.complex64).reshape(coils, -1))
            elif is_line[n]:
                line = floats.view(np.complex64).reshape(coils, heads["number_of_samples"][n])
                line = line[:, heads["discard_pre"][n] : line.shape[1] - int(heads["discard_post"][n])]
                z, y, x = firsts[:, n]
                place = *(each[n] for each in counted), slice(None), z, y, slice(x, x + line.shape[1])
                for sums in [image] * int(for_image[n]) + [maps] * int(for_maps[n]):
                    sums[place[-sums.ndim :]] += np.pad(line, ((0, 1), (0, 0)), constant_values=1)
    return Scan(
        kspace := _mean(image),
        "s" * len(_COUNTERS) + ("czyx" if sides[0] > 1 else "csyx"),
        np.concatenate(noise, axis=1) if noise else None,
        np.broadcast_to(_mean(maps), kspace.shape) if for_maps.any() else None,
        _shown(encoding, "zyx"),
    )


def _grid(heads: Array, is_line: Array, encoding: ElementTree.Element) -> tuple[list[int], Array]:
    """The sides of a grid that has the zero frequency in its middle, and each readout's first place in it."""
    sides, firsts = [], []
    for axis, step in ("z", 2), ("y", 1), ("x", 0):
        side = int(_text(encoding, f"encodedSpace/matrixSize/{axis}") or 1)
        if step:
            centre = int(_text(encoding, f"encodingLimits/kspace_encoding_step_{step}/center") or side // 2)
            first = last = heads["idx"][f"kspace_encode_step_{step}"].astype(int) - centre
        else:
            count, echo = heads["number_of_samples"].astype(int), heads["center_sample"].astype(int)
            echo = np.where(echo > 0, echo, count // 2)
            first, last = heads["discard_pre"] - echo, count - heads["discard_post"] - 1 - echo
        if step == 2 and not np.ptp(first[is_line]):
            side, first, last = 1, 0 * first, 0 * last
        sides.append(int(max(side, -2 * first[is_line].min(), 2 * last[is_line].max() + 1)))
        firsts.append(first + sides[-1] // 2)
    return sides, np.array(firsts)


def _mean(sums: Array) -> Array:
    """Of the lines that were added to each place. One coil more, of ones, has counted them."""
    return np.asarray(sums[..., :-1, :, :, :] / np.maximum(sums[..., -1:, :, :, :].real, 1))
