"""A last check of a blur: restore the brightness with it, and see whether a picture comes out.

Stripes and circles leave gaps in the spectrum as a blur does. Undoing a blur that is not there
takes them far below black and above white, which a kernel that is nearly right does not. The sharp bars of
a lattice pass for a faint cross, and undoing that draws halos: values beyond any within the kernel's reach.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from lprestore.blind.evidence import extent, shrunk
from lprestore.blind.views import Views
from lprestore.core.arrays import Array, Float64
from lprestore.core.intensity import TYPICAL_DEVIATION
from lprestore.core.iteration import UNWATCHED
from lprestore.deconvolution.choosing.parameters import choose_parameters
from lprestore.deconvolution.varying import restore_varying
from lprestore.operators.convolution.varying import VaryingBlur
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import complete

_SETTINGS = complete(DeblurSettings, {"noise": 0.025, "noise_model": "gaussian", "robust": False, "scale": 1})
# As a share of the picture's contrast. Thin ink and glints go beyond too, but they are few.
_MOST_OVERSHOOT = 0.035
# True thin lines come back as halos do, so the share of the change that may be halo grows with the evidence.
_HALO_PER_EVIDENCE, _AMPLE_EVIDENCE, _LEAST_REACH = 2.5, 0.1, 21
# A wide shake spreads the edges over the frame. Undoing it draws more halos, but must gather the edges again.
_SPREAD_EDGES, _SPREAD_HALO_PER_EVIDENCE, _LEAST_GATHERING = -1.15, 4.5, 0.33
_FLAT = 0.05


def overshoots(views: Views, blur: Float64 | VaryingBlur, evidence: float = _AMPLE_EVIDENCE) -> bool:
    """`evidence` is what the blur takes off the misfits of the whole spectrum and the local ones, summed."""
    scene = views.overview
    if not isinstance(blur, VaryingBlur):
        blur = VaryingBlur.of_grid(blur[None, None], views.shape)
    pixels, (rows, columns) = scene.values[..., None], scene.values.shape
    blur = replace(blur, kernels=shrunk(blur.kernels, 1 / views.step), picture_shape=(rows, columns))
    parameters = replace(choose_parameters(pixels, blur.typical, _SETTINGS), model=None)
    restored = restore_varying(
        pixels, blur, (range(rows), range(columns)), _SETTINGS, UNWATCHED, parameters
    ).image

    def beyond(low: Array | float, high: Array | float) -> float:
        return float(np.abs(restored - restored.clip(low, high)).mean())

    if beyond(*scene.bounds) > _MOST_OVERSHOOT * TYPICAL_DEVIATION:
        return True
    if evidence >= _AMPLE_EVIDENCE:
        return False
    allowed = _HALO_PER_EVIDENCE
    if (spread := _edge_spread(scene.values)) > _SPREAD_EDGES:
        if spread - _edge_spread(restored[..., 0]) < _LEAST_GATHERING:
            return True
        allowed = _SPREAD_HALO_PER_EVIDENCE
    reach = max(extent(blur.typical), _LEAST_REACH) | 1
    halos = beyond(ndimage.minimum_filter(pixels, reach), ndimage.maximum_filter(pixels, reach))
    return halos > allowed * evidence * float(np.abs(restored - pixels).mean())


def _edge_spread(values: Array) -> float:
    """Near 0 if the gradients are alike everywhere, and near -3 if a few edges hold them all."""
    energy = np.square(ndimage.gaussian_gradient_magnitude(values, 0.7))
    return float(np.log(energy / energy.mean() + _FLAT).mean())
