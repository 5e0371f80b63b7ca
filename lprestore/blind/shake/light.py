"""Whether a blur acted on light, as in a camera, or on the stored values."""

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.alternation import trusted
from lprestore.blind.shake.exposure import Exposure
from lprestore.blind.shake.latent_image import latent_image
from lprestore.blind.shake.periodic import PeriodicScene
from lprestore.blind.shake.scene import Scene
from lprestore.core.arrays import Float32
from lprestore.operators.convolution.periodic import convolve_mirrored

_POWER = 1.5
_LAM = 1e-3
# Taking stored values for light costs more than the reverse.
_LEAST_LEAN = 0.03
_DARKEST = 0.01
_LEAST_CLIPPED, _TOO_DARK, _DARK_PER_CLIPPED = 30, 0.15, 0.9


def leans_to_light(stored: Scene, kernel: Float32, has_saturated_lights: bool = False) -> bool:
    """`stored` holds sRGB values, with their true black and white as its bounds.

    They are raised to a power between the two. If the true power is higher, what a latent image leaves
    unexplained correlates with the blurred picture's derivative by that power; if lower, against it.
    With lights, light is assumed unless the lean is against it: a file that is linear already has them too.
    """
    raised = np.asarray(np.maximum(_from_black(stored.values, stored), 0) ** _POWER, np.float32)
    scene = Scene.of(raised, stored.missing, (0, 1))
    periodic = PeriodicScene(scene, kernel.shape)
    for _ in range(2):
        spectrum, predicted = latent_image(periodic, kernel, _LAM)
    weights, response = trusted(periodic, kernel), periodic.response(kernel)
    sharp = np.maximum(
        _from_black(periodic.fourier.picture(spectrum, np.ones(1, np.float32)), scene), _DARKEST
    )
    mixed = np.maximum(periodic.filtered(sharp, response), _DARKEST)
    derivative = weights * (periodic.filtered(sharp * np.log(sharp), response) - mixed * np.log(mixed))
    probe = periodic.filtered(derivative, periodic.roughness / (1 + 2 * periodic.roughness))
    residual = weights * (periodic.blurred - predicted) / (scene.bounds[1] - scene.bounds[0])
    least = -_LEAST_LEAN if has_saturated_lights else _LEAST_LEAN
    return bool(np.vdot(residual, probe) > least * np.vdot(derivative, probe))


def outshines_white(exposure: Exposure, kernel: Float32) -> bool:
    """Whether lights were brighter than white, which only a blur of light explains.

    Were nothing brighter, a white pixel would need white under the whole kernel, and that would light the
    pixels around it too. So count those that are far too dark.
    """
    cores = ndimage.minimum_filter(exposure.clipped, 3)  # noise alone clips single pixels
    if (count := np.count_nonzero(cores)) < _LEAST_CLIPPED:
        return False
    white = convolve_mirrored(cores.astype(np.float32), (kernel > 0.2 * kernel.max())[::-1, ::-1]) > 0.5
    least = convolve_mirrored(white.astype(np.float32), kernel)
    return bool(np.count_nonzero(exposure.highest < least - _TOO_DARK) > _DARK_PER_CLIPPED * count)


def _from_black(values: Float32, scene: Scene) -> Float32:
    black, white = scene.bounds
    return (values - black) / (white - black)
