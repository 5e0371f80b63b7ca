"""Choosing the part of a picture that says most about its blur."""

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.exposure import MOST_CLIPPED_SHARE
from lprestore.blind.shake.scene import Scene, Window, reduced
from lprestore.core.arrays import Array, Float32, Mask
from lprestore.core.errors import InputError
from lprestore.estimation.noise import white_noise

_STEP = 8
_OVERVIEW_SIDE = 512
# Edges must stand out from the noise, and from the picture's shading, by this much.
_OVER_NOISE, _OVER_SHADING = 1.3, 0.01


def textured_part(pixels: Array, valid: Mask | None, side: int, peak: float) -> Window:
    """At most `side` x `side` of (rows, columns, channels). Only an overview is read."""
    if max(pixels.shape[:2]) <= side:
        return slice(None), slice(None)
    step = max(_STEP, -(-max(pixels.shape[:2]) // _OVERVIEW_SIDE))
    overview = np.asarray(pixels[::step, ::step], np.float64)
    if valid is not None:
        overview = np.where(valid[::step, ::step], overview, np.nan)
    clipped = (overview >= peak).any(axis=2)
    unusable = ~np.isfinite(overview).all(axis=2) | (clipped & (clipped.mean() <= MOST_CLIPPED_SHARE))
    brightness = np.nan_to_num(overview, posinf=0, neginf=0).mean(axis=2)
    smooth = ndimage.gaussian_filter(brightness / (np.ptp(brightness) or 1), 1)
    return _best_window(smooth, unusable, step, side, pixels.shape[:2])


def textured_window(scene: Scene, side: int) -> Window:
    if max(scene.values.shape) <= side:
        return slice(None), slice(None)
    overview, missing = (
        reduced(each.astype(np.float32), 1 / _STEP) for each in (scene.values, scene.missing)
    )
    return _best_window(overview, missing > 0.1, _STEP, side, scene.values.shape)


def require_edges(brightness: Float32, size: int) -> None:
    block = max(min(max(size // 8, 4), min(brightness.shape) // 4), 1)
    rows, columns = (length // block for length in brightness.shape)
    coarse = brightness[: rows * block, : columns * block].reshape(rows, block, columns, block).mean((1, 3))
    # In units of white noise, whose second difference has six times its variance.
    detail = max(np.sqrt(np.mean(np.square(np.diff(coarse, 2, axis))) / 6) for axis in range(2))
    noise = white_noise(brightness) / block
    if detail <= max(_OVER_NOISE * noise, _OVER_SHADING * coarse.std()) or not np.ptp(brightness):
        raise InputError(
            "the picture is featureless: it has no edges to estimate a kernel from; "
            "give a kernel with -k, such as one saved from another frame"
        )


def _best_window(overview: Array, unusable: Mask, step: int, side: int, shape: tuple[int, ...]) -> Window:
    """The one with edges in every direction, by the determinant of its structure tensor."""
    down, across = (ndimage.correlate1d(overview, [-1, 0, 1], axis) for axis in range(2))
    # Weighing by length, not its square, keeps one very strong edge from deciding.
    weights = ~ndimage.maximum_filter(unusable, 5) / (np.hypot(down, across) + 1e-12)
    window = [min(side // step, length) for length in overview.shape]
    vertical, mixed, horizontal = (
        ndimage.uniform_filter(weights * product, window, mode="constant")
        for product in (down * down, down * across, across * across)
    )
    centre = np.unravel_index((vertical * horizontal - mixed**2).argmax(), overview.shape)
    top, left = (
        max(min(int(middle) * step - side // 2, length - side), 0)
        for middle, length in zip(centre, shape, strict=True)
    )
    return slice(top, top + side), slice(left, left + side)
