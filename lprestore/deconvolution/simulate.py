"""Making test input: blur, then noise."""

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import warn
from lprestore.core.intensity import finite_range, scale_for
from lprestore.deconvolution.boundary.padding import pad_picture, to_picture
from lprestore.deconvolution.units import Units
from lprestore.operators.convolution import Convolution, convolve_mirrored
from lprestore.settings.deblur import BlurSettings


def blur(
    pixels: Array, kernel: Float64, settings: BlurSettings, random: np.random.Generator
) -> tuple[Array, int]:
    """(rows, columns, channels) blurred by a prepared kernel, and the number of values clipped."""
    low, high = finite_range(pixels)
    scale = scale_for(pixels.dtype, low, high) if settings["scale"] == "auto" else settings["scale"]
    units = Units(low, scale, opponent=False)
    frame = pad_picture(pixels, kernel, units, periodic=True)
    if frame.holes is not None:
        warn(
            f"{np.count_nonzero(frame.holes)} pixel(s) are NaN or infinite, and take their neighbours' values"
        )
    for plane in frame.planes:
        if settings["boundary"] == "periodic":
            Convolution(kernel, frame.shape).forward(plane, out=plane)
        else:
            plane[:] = convolve_mirrored(plane, kernel)
        if settings["noise"]:
            plane += settings["noise"] * random.standard_normal(plane.shape, np.float32)
    return to_picture(frame.planes, units, pixels.dtype)
