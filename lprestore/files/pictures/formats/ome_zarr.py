"""OME-Zarr, through zarr: versions 0.4 and 0.5 are read, and 0.4, which more viewers open, is written."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from lprestore.core.errors import InputError
from lprestore.core.paging import loaded, value_range
from lprestore.core.stopping import stop_if_asked
from lprestore.files.limits import CHUNK_BYTES, in_units
from lprestore.files.pictures import no_data
from lprestore.files.pictures.formats import Store
from lprestore.files.pictures.formats.tiff import ome
from lprestore.files.pictures.metadata import POSITION, Metadata, Optics, micrometres, positive
from lprestore.files.pictures.optics import as_fields, from_fields, recorded
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Scene, Source, gather
from lprestore.files.reading import library

_AXES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_CHUNK = (1, 1, 16, 256, 256)
_BLOCK_VALUES = 1 << 23


def read(source: Source) -> Picture:
    zarr = library("zarr", "OME-Zarr")
    root = zarr.open(zarr.storage.LocalStore(source.path, read_only=True), mode="r")
    if "multiscales" in _attributes(root):
        groups = [root]
    elif "bioformats2raw.layout" in _attributes(root) and "plate" not in _attributes(root):
        groups = [root[key] for key in sorted(filter(str.isdecimal, root.group_keys()), key=int)]
    else:
        raise InputError(
            f"this Zarr store is no OME-Zarr image; of a plate, give one field, as in {source.path}/A/1/0"
        )
    companion = source.path / "OME/METADATA.ome.xml"
    xml = ome.parsed(companion.read_bytes() if companion.is_file() else "")
    optics = [ome.described(Metadata(), xml, image).optics for image in xml.findall("{*}Image")]
    return gather(source, list(map(_scene, groups, optics + [()] * len(groups))), "OME-Zarr")


def write(store: Store, picture: Picture, suffix: str) -> set[str]:
    """Positions are numbered images, as bioformats2raw lays them out."""
    zarr, metadata = library("zarr", "OME-Zarr"), picture.metadata
    is_float, is_colour = picture.frames.dtype.kind == "f", picture.frames.shape[3] == 3
    frames = (no_data.marked_by_value(picture) if is_float else no_data.blacked_out(picture)).frames
    positions = metadata.stack[0] if metadata.plane_axes.startswith(POSITION) else 0
    own = "C" * is_colour + metadata.plane_axes[bool(positions) :]
    shaped = frames.reshape(positions or 1, *metadata.stack[bool(positions) :], *frames.shape[1:])
    shaped = np.moveaxis(shaped, -1, 1) if is_colour else shaped[..., 0]
    letters, shape = ome.in_ome_letters(own + "YX", shaped.shape[1:])
    letters += "".join(axis for axis in _AXES if axis not in letters)
    root = zarr.open_group(zarr.storage.LocalStore(store.folder), mode="a", zarr_format=2)
    if positions:
        root.attrs["bioformats2raw.layout"] = 3
    extremes = value_range(frames) if metadata.channel_names else (0.0, 1.0)
    for number, image in enumerate(shaped):
        values = image.reshape((*shape, 1, 1, 1)[:5]).transpose([letters.index(axis) for axis in _AXES])
        group = root.create_group(str(number)) if positions else root
        group.attrs.update(_description(metadata, number, is_colour, extremes))
        chunks = tuple(map(min, _CHUNK, values.shape))
        keys = {"name": "v2", "separator": "/"}
        array = group.create_array(
            "0", shape=values.shape, dtype=values.dtype, chunks=chunks, chunk_key_encoding=keys
        )
        indices = list(_block_indices(values.shape, chunks))
        for done, index in enumerate(indices, 1):
            stop_if_asked()
            array[index] = loaded(values[index])
            store.progress((number + done / len(indices)) / len(shaped))
    is_named = all(axis in "TCZ" and own.count(axis) == 1 for axis in own.replace("Q", ""))
    kept = {"valid": is_float, "pixel_size": metadata.voxel_um, "axes": is_named}
    return {"optics", "channel_names", "position_names", *filter(kept.get, kept)}


def _attributes(node: Any) -> Any:
    return node.attrs.get("ome", node.attrs)


def _scene(group: Any, optics: tuple[Optics, ...]) -> Scene:
    """The finest level of an image."""
    image, ours = _attributes(group)["multiscales"][0], group.attrs.get("lprestore", {})
    finest = image["datasets"][0]
    array = group[finest["path"]]
    if (size := math.prod(array.chunks) * array.dtype.itemsize) > CHUNK_BYTES:
        raise InputError(f"its chunks of {in_units(size)} are past the limit of {in_units(CHUNK_BYTES)}")
    axes = [each if isinstance(each, dict) else {"name": each} for each in image.get("axes", "tczyx")]
    kinds = {"time": "T", "channel": "S" if ours.get("rgb") else "C"}
    letters = [kinds.get(each.get("type", ""), each["name"].upper()) for each in axes]
    steps = np.array([micrometres(each.get("unit")) or 0.0 for each in axes])
    for change in (*finest.get("coordinateTransformations", ()), *image.get("coordinateTransformations", ())):
        steps *= change.get("scale", 1)
    voxel = (positive(steps[letters.index(axis)]) if axis in letters else None for axis in "XYZ")
    names = [str(each.get("label", "")) for each in _attributes(group).get("omero", {}).get("channels", ())]
    metadata = recorded(voxel, names, from_fields(ours) or optics)
    sizes = list(zip(letters, array.shape, strict=True))
    blocks = ((index, array[index]) for index in _block_indices(array.shape, array.chunks))
    return Scene(str(image.get("name", "")), sizes, array.dtype, metadata, lambda: blocks)


def _block_indices(shape: Sequence[int], chunks: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    """Blocks of whole chunks, grown along the last axes to some millions of values."""
    sides = [max(min(pair), 1) for pair in zip(chunks, shape, strict=True)]
    for axis in reversed(range(len(sides))):
        sides[axis] = min(sides[axis] * max(_BLOCK_VALUES // math.prod(sides), 1), shape[axis])
    starts = product(*map(range, [0] * len(shape), shape, sides))
    return (tuple(map(slice, start, np.add(start, sides).tolist())) for start in starts)


def _description(
    metadata: Metadata, position: int, is_colour: bool, extremes: tuple[float, float]
) -> dict[str, Any]:
    steps = metadata.voxel_um
    scale = {"type": "scale", "scale": [steps.get(axis, 1.0) for axis in _AXES]}
    image = {
        "version": "0.4",
        "name": "".join(metadata.position_names[position : position + 1]),
        "axes": [
            {"name": axis.lower(), "type": kind} | ({"unit": "micrometer"} if axis in steps else {})
            for axis, kind in _AXES.items()
        ],
        "datasets": [{"path": "0", "coordinateTransformations": [scale]}],
    }
    window = dict(zip(("min", "max", "start", "end"), extremes * 2, strict=True))
    channels = [{"label": name, "color": "FFFFFF", "window": window} for name in metadata.channel_names]
    described = {"multiscales": [image], "lprestore": {**as_fields(metadata.optics), "rgb": is_colour}}
    return described | ({"omero": {"channels": channels}} if channels else {})
