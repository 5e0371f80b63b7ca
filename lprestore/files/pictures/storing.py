"""Fitting a picture to what an output format can store. A warning names whatever is lost."""

from collections.abc import Collection
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from lprestore.core.errors import warn
from lprestore.files.pictures import conversion, formats, no_data
from lprestore.files.pictures.formats import WRITABLE, Store, suffix_of
from lprestore.files.pictures.picture import Picture
from lprestore.files.reading import FileName


def store(
    file: IO[bytes] | Store, path: FileName, picture: Picture, scale: float | None, dtype: DTypeLike | None
) -> int:
    """Into `file`, in the format of `path`, with a warning for each loss. Returns how many were clipped."""
    suffix = suffix_of(path)
    form = WRITABLE[suffix]
    picture, clipped = _in_stored_type(path, picture, scale, dtype)
    white = picture.metadata.white
    if white is not None and form.module == "netpbm" and suffix != ".pfm":
        clipped += int(np.count_nonzero(picture.frames > white))
    if suffix == ".webp" and picture.frames.shape[3] == 1:
        if picture.metadata.icc_profile:  # one for gray, which colours may not carry
            picture = picture.with_metadata(
                icc_profile=None, unread=(*picture.metadata.unread, "the colour profile")
            )
        warn(f"{path}: .webp has no gray, so the picture is stored as three equal colours")
    stored = conversion.with_matching_alpha(picture) if form.alpha else no_data.without_alpha(picture)
    kept = formats.module(form.module).write(file, stored, suffix)
    if lost := _losses(picture, kept):
        warn(f"{path}: is written without {lost}")
    return clipped


def _in_stored_type(
    path: FileName, picture: Picture, scale: float | None, asked: DTypeLike | None
) -> tuple[Picture, int]:
    if picture.frames.dtype.kind == "b":
        picture = picture.with_frames(picture.frames * np.uint8(255))
    suffix, own = suffix_of(path), picture.frames.dtype
    types = WRITABLE[suffix].types
    dtype = np.dtype(asked if asked is not None else own if not types or own in types else types[-1])
    if dtype == own:
        return picture, 0
    picture = no_data.with_blanks_found(picture, fill=None)
    if dtype.kind == "f" or (asked is not None and conversion.holds_units(dtype, picture, scale)):
        (picture, clipped), how = conversion.in_own_units(picture, dtype), str(dtype)
        if asked is not None:
            return picture, clipped
    else:
        picture, clipped, how = conversion.stretched(picture, dtype, scale)
    if asked is None:
        warn(f"{path}: {suffix} cannot hold {own}, so it is converted to {how}; .tif keeps every value")
    else:
        warn(f"{path}: {dtype} cannot hold the picture's own units, so it is converted to {how}")
    return picture, clipped


def _losses(picture: Picture, kept: Collection[str]) -> str | None:
    """What a file lacks whose writer `kept` these of the picture's fields and native parts, in words."""
    metadata = picture.metadata
    calibrated = metadata.pixel_size is not None
    held = {
        "alpha": (picture.alpha is not None, "the alpha channel"),
        "valid": (picture.valid is not None, "the marks of missing data"),
        "icc_profile": (bool(metadata.icc_profile), "the colour profile"),
        "exif": (bool(metadata.exif), "the EXIF data"),
        "xmp": (bool(metadata.xmp), "the XMP data"),
        "resolution": (metadata.resolution is not None and not calibrated, "the resolution"),
        "pixel_size": (calibrated, "the pixel size"),
        "axes": (bool(set(metadata.axes) - set("QIYXS")), "the names of the axes"),
        "optics": (bool(metadata.optics), "the optics"),
        "channel_names": (bool(metadata.channel_names), "the channel names"),
        "position_names": (bool(metadata.position_names), "the scenes' names"),
        "row_order": (metadata.row_order == "BOTTOM-UP", "the row order, so viewers show it upside down"),
    }
    lost = [name for key, (present, name) in held.items() if present and key not in kept]
    native = {key: part.names for key, part in metadata.native.items() if key not in kept}
    lost += [*(name for names in native.values() for name in names), *metadata.unread]
    if not lost:
        return None
    return f"{', '.join(lost[:-1])} and {lost[-1]}" if len(lost) > 1 else lost[0]
