"""Samples for the merging network that need no search: the true kernel, spoiled as estimates are."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from lprestore.blind.decision import NOISE_RANGE
from lprestore.blind.shake.shaping import centred, on_a_pixel
from lprestore.core.arrays import Array, Float64
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.deconvolution.merging.versions import CLIPPED, BlurredWindow, brightness_of
from lprestore.operators.convolution.varying import VaryingBlur, covariance, trimmed
from lprestore.psf.shapes import motion
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import complete
from training import blurs
from training.camera import BLURS, Shot, shots
from training.scenes import Scenes

_SIDE = 208
_SETTINGS = complete(DeblurSettings, {})


def sample(scenes: Scenes, random: Generator) -> Array:
    shot = next(shots(scenes, random, (_SIDE, _SIDE), BLURS | {"sharp": 0.02, "portrait": 0.05}, gray=True))
    return _with_wrong_kernel(random, shot, _spoiled(random, shot))


def line_sample(scenes: Scenes, random: Generator) -> Array:
    """A nearly straight path, taken for an exact line. That error rings far into a plain background."""
    shot = next(shots(scenes, random, (_SIDE, _SIDE), {"motion": 1.0}, gray=True))
    variances, axes = np.linalg.eigh(covariance(shot.kernels[0, 0]))
    length = np.sqrt(12 * variances[1]) * random.normal(1, 0.03)
    angle = np.degrees(np.arctan2(-axes[0, 1], axes[1, 1])) + random.normal(0, 1.5)
    return _with_wrong_kernel(random, shot, motion(length, angle))


def _with_wrong_kernel(random: Generator, shot: Shot, kernel: Float64) -> Array:
    blur = VaryingBlur.of_grid(kernel[None, None], (_SIDE, _SIDE))
    truth = brightness_of(shot.truth) / 255
    noise = equivalent_noise(shot, blur.forward(truth)) * np.exp(random.normal(0, 0.4))
    return merger_sample(window_of(shot, blur, noise), truth)


def exact_sample(scenes: Scenes, random: Generator) -> Array:
    """A linear picture under a known kernel and white noise. Without these, the merger softens edges."""
    truth = brightness_of(scenes.draw(random, (_SIDE, _SIDE))) * random.uniform(0.75, 1)
    grid = blurs.defocus(random, np.array([[random.uniform(2, 7)]]))
    if random.random() < 0.8:
        grid = blurs.shake(random, truth.shape, 7 * 7 ** random.random(), random.random() < 0.2)[:1, :1]
    noise = random.uniform(0.002, 0.011)
    seen = blurs.blurred(truth[..., None], grid) + random.normal(0, noise, (*truth.shape, 1))
    shot = Shot(np.rint(255 * seen.clip(0, 1)), truth, "shake", grid, 0.0)
    blur = VaryingBlur.of_grid(grid, truth.shape)
    return merger_sample(window_of(shot, blur, (noise + 0.001) * random.uniform(1, 1.6)), truth)


def window_of(shot: Shot, blur: VaryingBlur, noise: float) -> BlurredWindow:
    brightness, clipped = brightness_of(shot.picture) / 255, shot.picture.max(axis=2) >= CLIPPED * 255
    whole, noise = tuple(map(range, clipped.shape)), float(np.clip(noise, *NOISE_RANGE))
    return BlurredWindow(
        brightness, clipped, blur, whole, noise, float(brightness.std()) / TYPICAL_DEVIATION, _SETTINGS
    )


def merger_sample(window: BlurredWindow, truth: Array) -> Array:
    wanted = window.gain * (truth - window.brightness)
    return np.concatenate([window.network_input()[0], wanted[..., None]], 2, dtype=np.float16)


def equivalent_noise(shot: Shot, predicted: Array) -> float:
    """The deviation of what a blur of the truth leaves unexplained, away from the border and the lights."""
    error = brightness_of(shot.picture) / 255 - predicted
    error -= ndimage.uniform_filter(error, 13)
    unlit = ~ndimage.maximum_filter(shot.picture.max(axis=2) >= CLIPPED * 255, 9)
    errors = error[16:-16, 16:-16][unlit[16:-16, 16:-16]]
    return float(np.sqrt(np.mean(errors**2))) if errors.size else NOISE_RANGE[1]


def _spoiled(random: Generator, shot: Shot) -> Float64:
    kernel = shot.kernels[*random.integers(shot.kernels.shape[:2])].astype(float)
    if kernel.max() == 1 or random.random() < 0.06:
        kernel = blurs.shake(random, (_SIDE, _SIDE), random.uniform(3, 20))[0, 0].astype(float)
    kernel = ndimage.gaussian_filter(np.pad(kernel, 6), shot.lens * random.uniform(0.4, 1.2))
    offsets = np.indices(kernel.shape).reshape(2, -1) - len(kernel) // 2
    moments = np.cov(offsets, aweights=kernel.ravel(), bias=True) + 0.05 * np.eye(2)
    if np.trace(moments) < 9 and random.random() < 0.35:
        squares = (offsets * np.linalg.solve(moments * random.uniform(0.7, 1.2), offsets)).sum(axis=0)
        kernel = np.exp(-((squares / 3) ** random.uniform(1.2, 2))).reshape(kernel.shape)
    size = random.random() ** 1.5
    knots = np.exp(size * random.normal(0, [[[0.35]], [[0.35]], [[0.6]]], (3, 4, 4)))
    down, across, weights = (ndimage.zoom(each, len(kernel) / 4, order=1) for each in knots)
    stretch = np.eye(2) + size * random.normal(0, 0.07, (2, 2))
    places = (stretch @ offsets).reshape(2, *kernel.shape) + len(kernel) // 2 + np.log([down, across])
    if size > 0.05:
        kernel = ndimage.map_coordinates(kernel, places, order=2).clip(0) ** (
            1 + size * random.normal(0, 0.15)
        )
    kernel = kernel * weights * np.exp(size * random.normal(0, 0.25, kernel.shape))
    clutter = ndimage.gaussian_filter(kernel, random.uniform(1, 4)) * random.exponential(1, kernel.shape) ** 2
    kernel += size * random.uniform(0, 0.15) * clutter
    kernel = on_a_pixel(np.where(kernel > (0.005 + 0.1 * size * random.random()) * kernel.max(), kernel, 0))
    return trimmed(centred(np.where(kernel > 0.003 * kernel.max(), kernel, 0), None))
