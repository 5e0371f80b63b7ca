"""A camera's raw file, developed to linear light in 16 bits by LibRaw, through imageio's rawpy plugin."""

from typing import Any

import imagecodecs
import imageio.v3 as imageio

from lprestore.core.errors import InputError
from lprestore.files.pictures.formats import exif
from lprestore.files.pictures.metadata import Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source
from lprestore.files.reading import library

# The camera's white balance, and nothing that bends the response or follows the picture's content.
_LINEAR: dict[str, Any] = {
    "gamma": (1, 1),
    "no_auto_bright": True,
    "output_bps": 16,
    "use_camera_wb": True,
    "adjust_maximum_thr": 0.0,
}
_SRGB_PRIMARIES = (0.64, 0.33, 1.0, 0.30, 0.60, 1.0, 0.15, 0.06, 1.0)


def read(source: Source) -> Picture:
    """Upright, as LibRaw turns it."""
    rawpy = library("rawpy", "a camera's raw", "camera")
    with source.path.open("rb") as file:
        try:
            # imageio tells the size only once it has unpacked the sensor's values.
            with rawpy.imread(file) as header:
                source.check_size(header.sizes.raw_height, header.sizes.raw_width)
            file.seek(0)
            samples = imageio.imread(file, plugin="rawpy", **_LINEAR)
        # imageio swallows a failure to develop, and then stumbles over the missing result.
        except (rawpy.LibRawError, OSError, UnboundLocalError) as error:
            raise InputError(
                "this raw file is damaged, or from a camera that LibRaw does not know; "
                "upgrade rawpy, or develop it to a 16-bit TIFF first"
            ) from error
    in_colour = samples.shape[-1] == 3
    space = "rgb" if in_colour else "gray"
    profile = imagecodecs.cms_profile(space, whitepoint=exif.D65, primaries=_SRGB_PRIMARIES, gamma=1.0)
    # The maker's note describes the sensor's values, and is too long for a JPEG.
    data = exif.read_from_tiff(source.path, maker_note=False)
    unread = () if data else ("the camera's settings",)
    metadata = Metadata(profile, data, white=65535, light="linear", developed=True, unread=unread)
    return Picture.of(samples, metadata)
