"""A last check of a motion: restore the brightness with it, and see whether a picture comes out.

Stripes and other regular patterns leave gaps in the spectrum as a blur does. Undoing a blur that is not there
takes them far below black and above white, which a kernel that is nearly right does not.
"""

from dataclasses import replace

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.core.iteration import UNWATCHED
from lprestore.deconvolution.estimation.tuning import tune
from lprestore.deconvolution.varying import restore_varying
from lprestore.operators.varying import VaryingBlur
from lprestore.photographs.evidence import shrunk
from lprestore.photographs.views import Views
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import complete

_SETTINGS = complete(DeblurSettings, {"noise": 0.025, "noise_model": "gaussian", "robust": False, "scale": 1})
# As a share of the picture's contrast. Thin ink and glints go beyond too, but they are few.
_MOST_OVERSHOOT = 0.035


def overshoots(views: Views, blur: Float64 | VaryingBlur) -> bool:
    scene = views.overview
    if not isinstance(blur, VaryingBlur):
        blur = VaryingBlur.of_grid(blur[None, None], views.shape)
    pixels, (rows, columns) = scene.values[..., None], scene.values.shape
    blur = replace(blur, kernels=shrunk(blur.kernels, 1 / views.step), picture_shape=(rows, columns))
    tuning = replace(tune(pixels, blur.typical, _SETTINGS), model=None)
    restored = restore_varying(
        pixels, blur, (range(rows), range(columns)), _SETTINGS, UNWATCHED, tuning
    ).image
    beyond = restored - restored.clip(*scene.bounds)
    return bool(np.abs(beyond).mean() > _MOST_OVERSHOOT * TYPICAL_DEVIATION)
