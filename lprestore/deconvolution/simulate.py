"""Making test input: blur, then background, photon noise and white noise."""

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64
from lprestore.core.errors import InputError, warn
from lprestore.core.intensity import finite_range, scale_for
from lprestore.deconvolution.boundary.padding import to_picture
from lprestore.estimation.holes import fill_holes
from lprestore.estimation.units import Units
from lprestore.operators.convolution.periodic import Convolution, convolve_in_blocks, convolve_mirrored
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.settings.blur import BlurSettings

_PHOTONS_AT_ONE = 1000
_MOST_PHOTONS = 1e15


def blur(
    pixels: Array, kernel: Float64 | VaryingBlur, settings: BlurSettings, random: np.random.Generator
) -> tuple[Array, int]:
    """(*space, channels) blurred by a prepared kernel, and the number of values clipped."""
    low, high = finite_range(pixels)
    scale = scale_for(pixels.dtype, low, high) if settings["scale"] == "auto" else settings["scale"]
    gain = photon_gain(settings, scale)
    if gain and (high + settings["background"]) / gain > _MOST_PHOTONS:
        raise InputError(
            f"a gain of {gain:g} makes more than {_MOST_PHOTONS:g} photons a pixel; raise --gain"
        )
    if gain and low + settings["background"] < 0:
        warn(f"values down to {low:g} are no light, and give no photons; --background lifts them")
    units = Units(low, scale, opponent=False)
    planes = np.empty((pixels.shape[-1], *pixels.shape[:-1]), np.float32)
    units.to_planes(pixels, planes)
    if (holes := ~np.isfinite(planes).all(axis=0)).any():
        warn(f"{np.count_nonzero(holes)} pixel(s) are NaN or infinite, and take their neighbours' values")
        fill_holes(planes, np.asarray(holes))
    for channel in planes:
        channel[:] = _convolved(channel, kernel, settings["boundary"] == "periodic")
        channel += settings["background"] / scale
        for plane in channel.reshape(-1, *channel.shape[-2:]):
            if gain:
                photons = random.poisson(np.maximum(plane * np.float64(scale) + low, 0) / gain)
                plane[:] = (photons * gain - low) / scale
            if settings["noise"]:
                plane += settings["noise"] * random.standard_normal(plane.shape, np.float32)
    return to_picture(planes, units, pixels.dtype)


def photon_gain(settings: BlurSettings, scale: float) -> float | None:
    """The picture's units for each photon, or None if photons are not counted."""
    if settings["gain"] != "auto":
        return settings["gain"]
    if settings["noise_model"] == "poisson":
        return 1 / _PHOTONS_AT_ONE if scale == 1 else 1.0
    return None


def _convolved(values: Float32, kernel: Float64 | VaryingBlur, periodic: bool) -> Float32:
    if isinstance(kernel, VaryingBlur):
        return kernel.forward(values)
    if values.ndim > 2:
        return convolve_in_blocks(values, kernel, periodic)
    return (
        Convolution(kernel, values.shape).forward(values) if periodic else convolve_mirrored(values, kernel)
    )
