"""The picture as padded float32 planes, and the data term that the model makes of them."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.datafits.base import DataTerm, Noise, data_term_named
from lprestore.datafits.masked import Clipped, Outlying, Unobserved, neighbour_ranks
from lprestore.deconvolution.boundary.padding import light_radii, padded_shape, ramp_gaps
from lprestore.deconvolution.constrained.model import ConstrainedModel
from lprestore.estimation.holes import fill_holes
from lprestore.estimation.outliers import clipped_pixels, lone_pixels, without_hot_pixels
from lprestore.estimation.units import srgb_slope
from lprestore.operators.convolution.periodic import Convolution
from lprestore.operators.convolution.smoothing import smooth
from lprestore.settings.deblur import DeblurSettings
from lprestore.shrinkage.shrinker import unit_shrinker

# Smoothing dims a thin streak, whose noise is that of its own brightness.
_UNSMOOTHED_SHARE = np.float32(0.9)
_FAINT_TAIL = 0.005


@dataclass(frozen=True)
class Observation:
    """The data and their term. Arrays hold the padded `shape` as (channels, lines, width)."""

    y: Float32
    """As observed; in holes and in the gap, a guess."""
    start: Float32
    """The same without its hot pixels."""
    term: DataTerm
    unobserved: Mask
    clipped: Mask | None
    outlying: Outlying | None
    shape: tuple[int, ...]
    size: tuple[int, ...]
    """The picture's own part of it."""
    kernel: Float64
    blur: Convolution
    lone_pixels: int
    """How many hot pixels were found in scientific data, and count as unobserved."""

    def blurred(self, x: Float32) -> Float32:
        return np.array([self.blur.forward(each) for each in x])

    def observed(self) -> Mask:
        return ~self.unobserved if self.outlying is None else ~(self.unobserved | self.outlying.missing)

    def trusted(self) -> Mask:
        """The observed pixels that are not clipped."""
        return self.observed() if self.clipped is None else self.observed() & ~self.clipped

    def shaped(self, lines: Array) -> Array:
        return lines.reshape(*lines.shape[:-2], *self.shape)

    def inside(self, lines: Array) -> Array:
        return self.shaped(lines)[(slice(None),) * (lines.ndim - 2) + tuple(map(slice, self.size))]


def observe(
    pixels: Array, missing: Mask | None, kernel: Float64, settings: DeblurSettings, model: ConstrainedModel
) -> Observation:
    """`pixels`, and the mask of those that are `missing`, are (..., rows, columns, channels)."""
    *size, channels = pixels.shape
    core = np.minimum(2 * np.array(light_radii(kernel, 1 - _FAINT_TAIL)) + 1, kernel.shape).tolist()
    # A tiny volume is nearly all border, and gains from a wider gap; but in a bright field that fills slowly.
    roomy = len(size) > 2 and pixels.size < 32**3 and bool(np.median(pixels) < pixels.mean())
    shape = tuple(size) if settings["boundary"] == "periodic" else padded_shape(tuple(size), core, roomy)
    inside = (slice(None), *map(slice, size))
    planes, unobserved = np.empty((channels, *shape), np.float32), np.ones((channels, *shape), bool)
    model.units.to_planes(pixels, planes[inside])
    unobserved[inside] = False if missing is None else np.moveaxis(missing, -1, 0)
    if missing is not None:
        fill_holes(planes[inside], unobserved[inside])
    lone = 0
    if model.diagnosis.lone_pixels:
        hot = lone_pixels(planes[inside], model.noise.deviations)
        if lone := int(hot.sum()):
            planes[inside][hot] = neighbour_ranks(planes[inside])[1][hot]
            unobserved[inside] |= hot
    ramp_gaps(planes, size)
    y, unobserved = (each.reshape(channels, -1, shape[-1]) for each in (planes, unobserved))
    start = without_hot_pixels(planes).reshape(y.shape) if model.diagnosis.outliers else y
    term = noise_term(y, start, shape, model)
    clipped, outlying, may_err = None, None, ~unobserved
    if model.ceiling is not None:
        from scipy import ndimage

        growth = srgb_slope(model.noise.level) / srgb_slope(model.ceiling) if model.units.linear else 1
        noise = model.noise.deviation * growth
        at_ceiling = np.array([clipped_pixels(each, model.ceiling, float(noise)) for each in start])
        clipped = at_ceiling & ~unobserved
        term = Clipped(term, y, clipped)
        if model.diagnosis.outliers:
            # Near a highlight a large residual only means that its light is not found yet.
            near = ndimage.maximum_filter(clipped.reshape(planes.shape), (1, *kernel.shape))
            may_err &= (start != y) | ~near.reshape(y.shape)
    if model.diagnosis.outliers:
        shrinker = unit_shrinker(settings["solver"], settings["p"])
        term = outlying = Outlying(term, start != y, may_err, shrinker)
    term, blur = Unobserved(term, unobserved), Convolution(kernel, shape)
    return Observation(y, start, term, unobserved, clipped, outlying, shape, tuple(size), kernel, blur, lone)


def noise_term(y: Float32, start: Float32, shape: tuple[int, ...], model: ConstrainedModel) -> DataTerm:
    noise = model.noise

    def weights() -> Float32:
        if not model.units.linear:
            return np.ones_like(y)
        # A camera's noise is about even after the sRGB curve.
        lights = (np.maximum(smooth(each.copy(), shape), each * _UNSMOOTHED_SHARE) for each in start)
        return np.array([np.square(srgb_slope(each) / srgb_slope(noise.level)) for each in lights])

    root = noise.photons.root if noise.photons else noise.floor
    return data_term_named(model.diagnosis.noise_model, y, Noise(noise.level, noise.deviation, root, weights))
