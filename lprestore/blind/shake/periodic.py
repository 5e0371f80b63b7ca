"""A scene as one period of a periodic picture, with the Fourier transforms of that period."""

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.scene import Scene
from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.operators.differences import difference_power
from lprestore.operators.fft.bound import BoundFourier, transforms
from lprestore.operators.fft.plans import fast_size

_LEAST_GAP = 8


class PeriodicScene:
    def __init__(self, scene: Scene, kernel_shape: tuple[int, ...]) -> None:
        self.scene = scene
        height, width = scene.values.shape
        # `quick_size` would be faster, but with its wider gap more searches fail.
        self.shape = (
            fast_size(height + max(kernel_shape[0], _LEAST_GAP)),
            fast_size(width + max(kernel_shape[1], _LEAST_GAP)),
        )
        self.blurred = _bridged(_bridged(scene.values, self.shape[0]).T, self.shape[1]).T.copy()
        """Beyond the border and where the scene is missing, a guess that `refill` improves."""
        self._unobserved = 1 - padded(~scene.missing, self.shape)
        tapers = map(_taper, (height, width), kernel_shape)
        self.weights = padded(np.outer(*tapers) * ~scene.missing, self.shape)
        """How far each pixel counts as evidence: less where its light came partly from outside."""
        self.down, across = (difference_power(np.arange(n) / n).astype(np.float32) for n in self.shape)
        self.across = across[: len(across) // 2 + 1]
        self.roughness = self.across[:, None] + self.down
        """|D|^2 of the gradient."""

    @property
    def fourier(self) -> BoundFourier:
        return transforms.of(self.shape)

    def spectrum(self, picture: Float32) -> Complex64:
        return self.fourier.spectrum(self.fourier.forward(picture))

    def response(self, kernel: Array) -> Complex64:
        return self.spectrum(at_origin(kernel, self.shape))

    def filtered(self, picture: Float32, response: Array) -> Float32:
        return self.fourier.picture(self.spectrum(picture), response)

    def refill(self, predicted: Float32, relaxation: float) -> None:
        self.blurred += np.float32(relaxation) * self._unobserved * (predicted - self.blurred)


def padded(plane: Array, shape: tuple[int, int]) -> Float32:
    whole = np.zeros(shape, np.float32)
    whole[: len(plane), : plane.shape[1]] = plane
    return whole


def at_origin(kernel: Array, shape: tuple[int, int]) -> Float32:
    """In a periodic plane, with its middle at [0, 0]."""
    placed = np.zeros(shape, np.float32)
    rows, columns = ((np.arange(k) - k // 2) % n for k, n in zip(kernel.shape, shape, strict=True))
    placed[rows[:, None], columns] = kernel
    return placed


def power(spectrum: Complex64) -> Float32:
    return np.square(spectrum.real) + np.square(spectrum.imag)


def _taper(length: int, kernel_side: int) -> Array:
    inward = np.minimum(np.arange(length) + 1, length - np.arange(length))
    return np.minimum(inward / (kernel_side / 2 + 1), 1)


def _bridged(plane: Float32, height: int) -> Float32:
    """With rows added that lead from the last back to the first, and lose their detail on the way."""
    gap = height - len(plane)
    along = (np.arange(1, gap + 1, dtype=np.float32) / (gap + 1))[:, None]
    bridge = plane[-1] * (1 - along) + plane[0] * along
    smooth = ndimage.uniform_filter1d(bridge, gap // 2, axis=1)
    return np.concatenate(
        [plane, bridge + np.minimum(4 * np.minimum(along, 1 - along), 1) * (smooth - bridge)]
    )
