"""A picture as ink on paper, or as lights in the dark.

Thin strokes have two edges each, so an l0 term on gradients alone finds a blurred one as cheap as a sharp
one. Their area tells them apart: Pan, Hu, Su and Yang 2014, "Deblurring text images via L0-regularized
intensity and gradient prior". Here the area is that above the picture's own background,
which need not be even.
"""

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.scene import Scene, reduced, stretched
from lprestore.core.intensity import TYPICAL_DEVIATION

_SIDE, _WINDOW, _PERCENTILE = 64, 13, 10
_MOST_MEDIAN = 0.7


def above_background(scene: Scene) -> Scene:
    """With the background at 0, and the strokes above it whether they are darker or brighter."""
    small = reduced(scene.values, min(_SIDE / min(scene.values.shape), 1))
    sign = 1 if np.mean((small - ndimage.uniform_filter(small, _WINDOW)) ** 3) > 0 else -1
    background = ndimage.gaussian_filter(
        ndimage.percentile_filter(sign * small, _PERCENTILE, _WINDOW), _WINDOW / 4
    )
    values = sign * scene.values - stretched(background, scene.values.shape)
    gain = TYPICAL_DEVIATION / (float(values.std()) or 1.0)
    return Scene(values * gain, scene.missing, (0, np.inf), scene.noise * gain)


def is_mostly_background(text: Scene) -> bool:
    """`text` is from `above_background`. If not, their area may find a kernel, but would bias its detail."""
    return bool(np.median(text.values) < _MOST_MEDIAN * TYPICAL_DEVIATION)
