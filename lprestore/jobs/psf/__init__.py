"""Making a PSF file: from a microscope's optics, or from a picture of beads or stars."""

from dataclasses import dataclass

from lprestore.core.arrays import Float64
from lprestore.files.pictures.metadata import Optics, PixelSize


@dataclass(frozen=True)
class Made:
    psfs: list[Float64]
    """One for each channel."""
    origins: list[str]
    """How each came about, in words."""
    pixel_size: PixelSize | None
    optics: Optics
    gathers_light: bool = False
    """It is 3-D and widefield, so that most of its light is out of focus."""
