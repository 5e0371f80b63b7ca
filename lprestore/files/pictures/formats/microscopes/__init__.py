"""The microscopes' own formats, through the libraries of the extra `microscopes`."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

from lprestore.core.errors import InputError
from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize
from lprestore.files.pictures.optics import if_stated
from lprestore.files.reading import missing_extra


def library(module: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise missing_extra(kind, "microscopes") from None


def recorded(voxel: Iterable[float | None], names: Sequence[str], optics: Iterable[Optics]) -> Metadata:
    """`voxel` is x, y and z in micrometres."""
    x, y, z = voxel
    return Metadata(
        light="linear",
        pixel_size=PixelSize(x, y or x, z) if x else None,
        channel_names=tuple(names) if any(names) else (),
        optics=if_stated(optics),
        from_microscope=True,
    )


def raw_data(method: str, remedy: str) -> InputError:
    return InputError(f"this is raw {method} data, which is no picture yet; {remedy}, and restore the result")
