"""FITS, through astropy. Rows keep their stored order, in pictures and kernels alike."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.errors import InputError
from lprestore.files import layout
from lprestore.files.limits import check_pixels
from lprestore.files.picture import Metadata, Picture
from lprestore.files.reading import damaged, missing_extra

# Cards that describe the stored values, and no longer hold for the restored ones.
_STALE = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")


def library() -> Any:
    try:
        from astropy.io import fits
    except ImportError:
        raise missing_extra("FITS", "fits") from None
    return fits


def read(path: Path, max_pixels: int) -> Picture:
    fits = library()
    # Both become errors below.
    warnings.filterwarnings("ignore", "File may have been truncated|Error validating header for HDU #0")
    with path.open("rb") as file, fits.open(file, memmap=False) as units:
        unit = next((each for each in units if each.is_image and len(each.shape) >= 2), None)
        if unit is None:
            raise InputError("the FITS file holds no picture")
        *stack, rows, columns = unit.shape
        check_pixels(rows, columns, math.prod(stack), max_pixels)
        end = unit.fileinfo()["datLoc"] + unit.size
        if not isinstance(unit, fits.CompImageHDU) and end > path.stat().st_size:
            raise damaged("its pixels run past its end")
        array, header = np.asarray(unit.data), unit.header.copy(strip=True)
    for key in _STALE:
        header.remove(key, ignore_missing=True)
    metadata = Metadata(native={"fits": header})
    return Picture.of_samples(*layout.from_axes(array, "Q" * len(stack) + "YX", False, metadata))


def write(path: Path, picture: Picture, name: str) -> None:
    planes, rows, columns, channels = picture.frames.shape
    stack = picture.metadata.stack if math.prod(picture.metadata.stack) == planes else (planes,)
    array = np.moveaxis(picture.frames, 3, 1).reshape(*stack, *[channels][: channels - 1], rows, columns)
    stored = array.astype(np.float32) if array.dtype == np.float16 else array
    unit = library().PrimaryHDU(stored, picture.metadata.native.get("fits"))
    with path.open("wb") as file:
        unit.writeto(file, output_verify="silentfix+ignore")
