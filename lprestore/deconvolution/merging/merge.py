"""Restoring a window of a photograph through the merging network."""

import math
from dataclasses import replace

import numpy as np
from PIL import Image
from scipy import ndimage

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.intensity import to_type
from lprestore.core.iteration import Watch
from lprestore.core.threads import blas_limit
from lprestore.deconvolution.choosing.parameters import Parameters, units_for
from lprestore.deconvolution.choosing.weights import choose_weights
from lprestore.deconvolution.merging.network import MULTIPLE, merged_change
from lprestore.deconvolution.merging.scale import LEAST_SPREAD, block_means, steps_for
from lprestore.deconvolution.merging.versions import CLIPPED, BlurredWindow, brightness_of
from lprestore.deconvolution.restore import Deblurred
from lprestore.deconvolution.varying import restore_varying
from lprestore.estimation.holes import fill_holes
from lprestore.estimation.statistics import USUAL_BLOCKS, SampleStatistics
from lprestore.estimation.windows import Sampler
from lprestore.operators.convolution.varying import VaryingBlur, covariance, zoomed
from lprestore.settings.deblur import DeblurSettings

# The hues are regularised for this many times the noise, and follow the brightness over this many pixels.
_HUE_NOISE, _HUE_WINDOW = 1.5, 15
# Beside a clipped light, a pixel may fall to this share of the darkest that was seen within the blur's reach.
_LEAST_RIM = 0.8


def merging_parameters(
    pixels: Array,
    kernel: Float64,
    settings: DeblurSettings,
    extremes: tuple[float, float],
    valid: Mask | None,
) -> Parameters:
    """`choose_parameters` for a merger. It is always on the fast path, and its noise is the brightness's."""
    units = units_for(pixels, settings | {"linear": False}, *extremes)
    statistics = SampleStatistics(Sampler(pixels, valid), units, extremes, USUAL_BLOCKS)
    # The fast path's brightness is the sum of the three colours over the root of three.
    colours, noise = math.sqrt(3) if units.opponent else 1, settings["noise"]
    if noise == "auto":
        noise = statistics.noise(kernel, robust=False) / colours
    contrast = statistics.contrast / colours
    return Parameters(units, noise, contrast, *choose_weights(kernel, settings, noise, contrast), 0.0, False)


def restore_merged(
    pixels: Array,
    blur: VaryingBlur,
    window: tuple[range, ...],
    settings: DeblurSettings,
    watch: Watch,
    parameters: Parameters,
    valid: Mask | None = None,
) -> Deblurred:
    """`restore_varying`, but by merging three restorations, at the scale that suits the blur."""
    if all(kernel.size == 1 for kernel, _, _ in blur.parts(*window)):
        return restore_varying(pixels, blur, window, settings, watch, parameters, valid)
    started, report = solving_clock(), watch.progress or (lambda _: None)
    step = _step(blur, pixels.shape[:2])
    black, white = min(parameters.units.offset, 0), parameters.units.scale
    # Every tile's blocks, and the network's, lie on one grid.
    skipped = [-span.start % step for span in window]
    inside = np.s_[skipped[0] :, skipped[1] :]
    small = block_means(pixels[inside], None if valid is None else valid[inside], step, black, white)
    starts = (-(-span.start // step) for span in window)
    spans = tuple(range(start, start + length) for start, length in zip(starts, small.shape, strict=False))
    holes = np.asarray(np.isnan(small).any(axis=2))
    fill_holes(np.moveaxis(small, -1, 0), holes)
    height, breadth = (length // step for length in blur.picture_shape)
    photograph = BlurredWindow(
        brightness_of(small),
        (small.max(axis=2) >= CLIPPED) & ~holes,
        VaryingBlur(zoomed(blur.kernels, 1 / step), blur.cells, (height, breadth)),
        spans,
        parameters.noise,
        parameters.contrast,
        settings,
        ~holes if holes.any() else None,
    )
    planes, run = photograph.network_input()
    report(0.45)
    top, left = (span.start % MULTIPLE for span in spans)
    with blas_limit(1):
        change = merged_change(np.pad(planes, [(top, 0), (left, 0), (0, 0)], "symmetric"))[top:, left:]
    report(0.8)
    change = _without_rims(photograph, change / photograph.gain) * photograph.blurred_share
    changes = change[..., None] + _hue_changes(photograph, small, change, planes[..., 2] / photograph.gain)

    floats = pixels.astype(np.result_type(pixels, np.float32))
    for channel, plane in enumerate(np.moveaxis(floats, -1, 0)):
        if valid is not None:  # what a mask hides is filled in
            filled = _enlarged(small[..., channel], step, skipped, plane.shape) * (white - black) + black
            np.copyto(plane, filled, where=~valid[..., channel] & np.isfinite(plane))
        plane += (white - black) * _enlarged(changes[..., channel], step, skipped, plane.shape)
    image, clipped = to_type(floats, pixels.dtype)
    return replace(
        run,
        image=image,
        kernel=blur.typical,
        lam=parameters.lam,
        noise=parameters.noise,
        scale=white,
        clipped=clipped,
        seconds=solving_clock() - started,
    )


def _step(blur: VaryingBlur, window_shape: tuple[int, ...]) -> int:
    spread = math.sqrt(max(np.linalg.eigvalsh(covariance(blur.typical))[1], 0))
    steps = steps_for(blur.picture_shape)
    return min(next((step for step in steps if spread > LEAST_SPREAD * step), steps[-1]), *window_shape)


def _without_rims(photograph: BlurredWindow, change: Float32) -> Float32:
    """A light is far brighter than white, so the least error of the kernel would dig a black rim."""
    if not photograph.clipped.any():
        return change
    reach = photograph.reach
    floor = _LEAST_RIM * ndimage.minimum_filter(photograph.brightness, 2 * reach + 1) - photograph.brightness
    # White paper is clipped too, but ink on it is darker than any blurred pixel.
    lights = ndimage.maximum_filter(photograph.clipped, reach) & (floor + photograph.brightness < 0.25)
    return np.where(lights, np.maximum(change, floor), change)


def _hue_changes(photograph: BlurredWindow, pixels: Float32, change: Float32, offered: Float32) -> Float32:
    """One lp restoration's, as far as the network took the change that was `offered` to the brightness."""
    hues = pixels - photograph.brightness[..., None]
    if np.abs(hues).max() < 1e-5:
        return np.zeros_like(hues)
    taken, whole = (ndimage.uniform_filter(offered * each, _HUE_WINDOW) + 1e-6 for each in (change, offered))
    trust = (taken / whole).clip(0, 1) * photograph.blurred_share
    trust *= 1 - ndimage.uniform_filter(photograph.lights.astype(np.float32), 5)
    # The hues' own brightness is zero, which gives the second from the others.
    changes, others = np.zeros_like(hues), [0, *range(2, hues.shape[2])]
    changes[..., others] = (
        photograph.restored(hues[..., others], _HUE_NOISE, without_lights=True).image - hues[..., others]
    )
    changes[..., 1] = -brightness_of(changes) / brightness_of(np.eye(hues.shape[2])[1])
    return np.asarray(trust[..., None] * changes)


def _enlarged(plane: Float32, step: int, skipped: list[int], shape: tuple[int, ...]) -> Float32:
    """The way back from `block_means` of a window less its first `skipped` rows and columns."""
    if step == 1:
        return plane
    padded = Image.fromarray(np.pad(plane, 1, "edge"))
    top, left = (1 - each / step for each in skipped)
    box = left, top, left + shape[1] / step, top + shape[0] / step
    return np.asarray(padded.resize((shape[1], shape[0]), Image.Resampling.LANCZOS, box))
