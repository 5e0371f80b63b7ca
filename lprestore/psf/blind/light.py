"""Whether a blur acted on light, as in a camera, or on the stored values.

Values are raised to a power between the two. If the true power is higher, what a latent image leaves
unexplained correlates with the derivative of the blurred picture by that power; if lower, against it.
"""

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.psf.blind.alternation import trusted
from lprestore.psf.blind.latent_image import latent_image
from lprestore.psf.blind.periodic import PeriodicScene
from lprestore.psf.blind.scene import Scene

_POWER = 1.5
_LAM = 1e-3
_DARKEST = 0.01


def lean_to_light(stored: Scene, kernel: Float32) -> float:
    """Positive for light. `stored` holds sRGB values, with their true black and white as its bounds."""
    scene = Scene.of(np.maximum(_from_black(stored.values, stored), 0) ** _POWER, stored.missing, (0, 1))
    periodic = PeriodicScene(scene, kernel.shape)
    for _ in range(2):
        sharp, predicted = latent_image(periodic, kernel, _LAM)
    weights, response = trusted(periodic, kernel), periodic.response(kernel)
    sharp = np.maximum(_from_black(sharp, scene), _DARKEST)
    mixed = np.maximum(periodic.filtered(sharp, response), _DARKEST)
    derivative = weights * (periodic.filtered(sharp * np.log(sharp), response) - mixed * np.log(mixed))
    probe = periodic.filtered(derivative, periodic.roughness / (1 + 2 * periodic.roughness))
    residual = weights * (periodic.blurred - predicted) / (scene.bounds[1] - scene.bounds[0])
    return float(np.vdot(residual, probe) / (np.vdot(derivative, probe) + 1e-12))


def _from_black(values: Float32, scene: Scene) -> Float32:
    black, white = scene.bounds
    return (values - black) / (white - black)
