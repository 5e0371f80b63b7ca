"""Writing a picture as FITS units, among the other units of the file that it came from."""

import io
from dataclasses import replace
from typing import IO, Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import warn
from lprestore.files.pictures import no_data
from lprestore.files.pictures.formats.fits import spans, units
from lprestore.files.pictures.formats.fits.spans import BLOCK
from lprestore.files.pictures.formats.fits.units import Original, library
from lprestore.files.pictures.picture import Picture
from lprestore.files.reading import reading

# Cards that describe the stored values, and no longer hold for the restored ones.
_STALE = ("BSCALE", "BZERO", "BLANK", "ZBLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")
_DISTORTION_TABLES = ("CPDIS1", "D2IMDIS1")


def write(file: IO[bytes], picture: Picture, suffix: str) -> set[str]:
    original: Original | None = picture.metadata.native_content("fits")
    picture = no_data.marked_by_value(picture, keeps_flags=original is not None)
    original = original or Original([None], {0: library().Header()}, picture.frames.shape[1:3])
    original = replace(original, headers={place: each.copy() for place, each in original.headers.items()})
    kept = set.intersection(*(_described(each, picture, original) for each in original.headers.values()))
    with spans.packed(file, suffix) as stream:
        _write_units(stream, picture, original, suffix == ".fz")
    return {"valid", "fits", "row_order", *kept}


def _described(header: Any, picture: Picture, original: Original) -> set[str]:
    """Add to a header what it lacks of the axes, the pixel size and the row order. Returns what it holds."""
    metadata, size = picture.metadata, picture.metadata.pixel_size
    stated = units.pixel_size(header, header)
    is_of_the_sky = stated and stated.unit != "um"
    if size and (not header or (size.unit == "um" and stated != size and not is_of_the_sky)):
        header.update(units.pixel_size_cards(size))
    letters = metadata.plane_axes[len(original.headers) > 1 :] + "S" * (picture.frames.shape[3] == 3)
    # Three planes with no name would be read back as colours.
    is_named = units.name_axes(header, "I" if (letters, metadata.stack) == ("Q", (3,)) else letters)
    if metadata.row_order:
        header.setdefault("ROWORDER", metadata.row_order)
    return {"pixel_size", *(["axes"] if is_named else [])}


def _write_units(stream: IO[bytes], picture: Picture, original: Original, compress: bool) -> None:
    _, rows, columns, channels = picture.frames.shape
    metadata = picture.metadata
    colour_axis = [channels] if channels > 1 else []
    array = np.moveaxis(picture.frames, 3, 1).reshape(*metadata.stack, *colour_axis, rows, columns)
    arrays = iter(array if len(original.headers) > 1 else [array])
    top, left = metadata.origin if original.size != (rows, columns) else (0, 0)
    window = np.s_[..., top : top + rows, left : left + columns]
    with units.quietly():
        for index, stored in enumerate(original.others):
            if stored is None:
                header, data, fill = original.headers[index].copy(), next(arrays), metadata.fill
            elif original.size != (rows, columns) and (part := _same_sized(stored, index, original.size)):
                header, data, fill = part[0], part[1][window], units.fill_value(part[0])
            else:
                stream.write(stored.data)
                stream.write(bytes(-len(stored) % BLOCK))
                continue
            if original.size != (rows, columns):
                units.move_origin(header, top, left)
                if stored is None and any(key in header for key in _DISTORTION_TABLES):
                    warn(
                        "the crop moves the WCS, but not the distortion tables in the FITS file's other units"
                    )
            packed = compress or index in original.compressed
            stream.write(_unit_bytes(header, data, fill, packed, is_first=index == 0))


def _same_sized(stored: Array, index: int, size: tuple[int, int]) -> tuple[Any, Array] | None:
    """The header and values of a unit that lies over the picture pixel for pixel, such as its errors."""
    primary = b"" if index == 0 else library().PrimaryHDU().header.tostring().encode()
    in_memory = io.BytesIO(primary + stored.tobytes())
    with reading(f"unit {index} of the input"), units.opened(in_memory, 1 + bool(primary)) as found:
        if not units.is_picture(found[-1]) or found[-1].shape[-2:] != size:
            return None
        header = found[-1].header.copy()
        if illegible := units.remove_illegible(header):
            warn(f"the illegible FITS cards {', '.join(illegible)} of a cropped unit are left out")
        data, blank = units.read_values(found[-1])
    return header, data if blank is None or data.dtype.kind != "f" else np.where(blank, np.nan, data)


def _unit_bytes(header: Any, data: Array, fill: float | None, compress: bool, is_first: bool) -> memoryview:
    fits, checksum = library(), "CHECKSUM" in header
    for key in _STALE:
        header.remove(key, ignore_missing=True, remove_all=True)
    data = np.ascontiguousarray(data, np.float32 if data.dtype == np.float16 else None)
    if compress:
        # Floats are usually rounded to a share of their noise, which a restored picture has little of.
        method = "RICE_1" if data.dtype.kind != "f" and data.itemsize <= 4 else "GZIP_2"
        header.strip()
        unit = fits.CompImageHDU(data, header, compression_type=method, quantize_level=0.0)
    else:
        unit = (fits.PrimaryHDU if is_first else fits.ImageHDU)(data, header)
    if fill is not None and data.dtype.kind != "f":
        unit.header["BLANK"] = units.blank_card(fill, data.dtype)
    is_primary = isinstance(unit, fits.PrimaryHDU)
    if is_primary:
        unit.header.set("EXTEND", True, after=f"NAXIS{data.ndim}")
    buffer = io.BytesIO()
    listing = fits.HDUList([unit] if is_primary else [fits.PrimaryHDU(), unit])
    listing.writeto(buffer, output_verify="silentfix+ignore", checksum=checksum)
    # A compressed picture cannot be the first unit, so there the empty one before it stays.
    return buffer.getbuffer()[0 if is_first else BLOCK :]
