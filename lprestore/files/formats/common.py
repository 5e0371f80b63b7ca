"""JPEG, BMP, WebP, GIF and the other 8-bit formats, through Pillow."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageSequence

from lprestore.core.arrays import Array
from lprestore.files.conversion import cmyk_to_rgb, gray_if_neutral
from lprestore.files.formats.exif import take_orientation, with_prefix
from lprestore.files.limits import check_pixels
from lprestore.files.picture import Metadata, Picture
from lprestore.files.scratch import converted

_READ = ("JPEG", "PNG", "BMP", "GIF", "PPM", "WEBP", "AVIF")
_JPEG = {"format": "JPEG", "quality": 95, "subsampling": 0}
_WRITE: dict[str, dict[str, Any]] = {
    "jpg": _JPEG,
    "jpeg": _JPEG,
    "bmp": {"format": "BMP"},
    "webp": {"format": "WEBP", "lossless": True, "exact": True, "method": 1},
}
_MOST_EXIF_BYTES = 65_000


def read(path: Path, max_pixels: int) -> Picture:
    with path.open("rb") as file, _opened(file) as image:
        # A phone's JPEG may hold a preview or a depth map as further frames.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        check_pixels(image.height, image.width, count, max_pixels)
        info, mode = dict(image.info), image.mode
        transparent = image.has_transparency_data
        shown = "CMYK" if mode == "CMYK" else ("L" if mode in ("1", "L", "LA") else "RGB") + "A" * transparent
        samples = np.stack([_pixels(ImageSequence.Iterator(image)[index], shown) for index in range(count)])
    profile = info.get("icc_profile") or None
    if mode == "CMYK":
        samples, profile = converted(samples, lambda inks: cmyk_to_rgb(inks, info.get("icc_profile"))), None
    elif mode == "P" and profile is None:
        samples = gray_if_neutral(samples)
    orientation, exif = take_orientation(info.get("exif"))
    across, down = map(float, info.get("dpi", (0, 0)))
    metadata = Metadata(profile, exif, (across, down) if across > 0 and down > 0 else None)
    return Picture.of_samples(samples, metadata).upright(orientation)


def write(path: Path, picture: Picture, name: str) -> None:
    metadata, options = picture.metadata, dict(_WRITE[name.rpartition(".")[2]])
    if metadata.icc_profile:
        options["icc_profile"] = metadata.icc_profile
    if metadata.exif and len(metadata.exif) < _MOST_EXIF_BYTES:
        options["exif"] = with_prefix(metadata.exif)
    if metadata.dpi and max(metadata.dpi) < 2**16:
        options["dpi"] = metadata.dpi
    Image.fromarray(picture.samples()).save(path, **options)


def _opened(file: Any) -> Any:
    """As `Image.open`, whose own limit on pixels is global and lower than ours."""
    Image.init()
    head = file.read(16)
    for name in _READ:
        opener, accepts = Image.OPEN.get(name, (None, None))
        if opener and accepts and accepts(head) is True:
            file.seek(0)
            return opener(file, "")
    raise SyntaxError("this build of Pillow has no decoder for it")


def _pixels(image: Image.Image, mode: str) -> Array:
    return np.atleast_3d(np.asarray(image if image.mode == mode else image.convert(mode)))
