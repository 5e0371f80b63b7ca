"""One rule for every pair of formats: what went in comes out, or a warning names what was lost."""

from collections.abc import Collection

from lprestore.files.pictures.metadata import Optics
from lprestore.files.pictures.picture import Picture


def describe_losses(picture: Picture, kept: Collection[str]) -> str | None:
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
        "optics": (metadata.optics != Optics(), "the optics"),
        "channel_names": (bool(metadata.channel_names), "the channel names"),
    }
    lost = [name for key, (present, name) in held.items() if present and key not in kept]
    native = {key: part.names for key, part in metadata.native.items() if key not in kept}
    lost += [*(name for names in native.values() for name in names), *metadata.unread]
    if not lost:
        return None
    return f"{', '.join(lost[:-1])} and {lost[-1]}" if len(lost) > 1 else lost[0]
