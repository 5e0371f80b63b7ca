"""A scene as one period of a periodic picture, with the Fourier transforms of that period."""

import numpy as np
from scipy import ndimage

from lprestore.blind.shake.scene import Scene
from lprestore.core.arrays import Array, Complex64, Float32
from lprestore.operators.fft.plans import fast_size
from lprestore.operators.fft.products import multiply
from lprestore.operators.fft.strips import Fourier, rows_of

_LEAST_GAP = 8


class PeriodicScene:
    """Its spectra are laid out as `Fourier`'s are, but with zeros in the padding."""

    def __init__(self, scene: Scene, kernel_shape: tuple[int, ...]) -> None:
        self.scene = scene
        height, width = scene.values.shape
        self.shape = (
            fast_size(height + max(kernel_shape[0], _LEAST_GAP)),
            fast_size(width + max(kernel_shape[1], _LEAST_GAP)),
        )
        self.fourier = Fourier(self.shape)
        self.blurred = _bridged(_bridged(scene.values, self.shape[0]).T, self.shape[1]).T.copy()
        """Beyond the border and where the scene is missing, a guess that `refill` improves."""
        self._unobserved = 1 - self.padded(~scene.missing)
        tapers = map(_taper, (height, width), kernel_shape)
        self.weights = self.padded(np.outer(*tapers) * ~scene.missing)
        """How far each pixel counts as evidence: less where its light came partly from outside."""
        across, down = self.fourier.difference_powers()
        self.used = slice(self.shape[1] // 2 + 1), slice(self.shape[0])
        self.roughness = np.ones(self.spectrum(self.blurred).shape, np.float32)
        """|D|^2 of the gradient."""
        self.roughness[self.used] = across[self.used[0], None] + down

    def padded(self, plane: Array) -> Float32:
        whole = np.zeros(self.shape, np.float32)
        whole[: len(plane), : plane.shape[1]] = plane
        return whole

    def spectrum(self, picture: Float32) -> Complex64:
        return self._cleared(self.fourier.forward(picture))

    def response(self, kernel: Array) -> Complex64:
        return self._cleared(self.fourier.kernel_spectrum(kernel))

    def filtered(self, picture: Float32, response: Array) -> Float32:
        factors, out = response.astype(np.complex64, copy=False).view(np.float32), np.empty(self.shape, "f4")
        self.fourier.filter(
            rows_of(picture),
            lambda part, strip: multiply(strip.view(np.float32), factors[part], self.shape[0], np.float32(1)),
            out,
        )
        return out

    def refill(self, predicted: Float32, relaxation: float) -> None:
        self.blurred += np.float32(relaxation) * self._unobserved * (predicted - self.blurred)

    def _cleared(self, spectrum: Complex64) -> Complex64:
        spectrum[self.used[0].stop :] = spectrum[:, self.used[1].stop :] = 0
        return spectrum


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
