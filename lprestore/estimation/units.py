"""Between a picture's pixels and the float32 planes that are restored."""

from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import compiled_twin_of
from lprestore.core.intensity import light_to_srgb, srgb_to_light, to_type

# Brightness and two hues. The rows are orthonormal, so white noise stays white.
_OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype(np.float32)
_OPPONENT_INVERSE = _OPPONENT.T.copy()
DARKEST_LIGHT = 0.0072


@dataclass(frozen=True)
class Units:
    """A plane's value is (pixel - offset) / scale; as light if `linear`, in opponent colours if asked."""

    offset: float
    scale: float
    opponent: bool
    linear: bool = False

    def to_planes(self, pixels: Array, planes: Float32) -> None:
        """From (rows, columns, channels) into (channels, rows, columns)."""
        source = np.moveaxis(pixels, -1, 0)
        with np.errstate(invalid="ignore", over="ignore"):
            if self._needs_float64(pixels.dtype):
                np.divide(np.subtract(source, self.offset, dtype=np.float64), self.scale, out=planes)
            else:
                np.subtract(source, self.offset, out=planes, dtype=np.float32)
                if self.scale != 1:
                    planes /= np.float32(self.scale)
            if self.linear:
                planes[:] = srgb_to_light(planes)
        self.mix(planes)

    def to_pixels(self, planes: Float32, pixels: Array) -> int:
        """The way back, into `pixels` of any type. Returns the number of values clipped."""
        if self.opponent:
            planes = planes.copy()
            self.unmix(planes)
        if self.linear:
            planes = light_to_srgb(planes)
        precision = np.dtype("f8" if self._needs_float64(pixels.dtype) else "f4")
        if len(planes) == 1 and self.scale == 1 and pixels.dtype == precision:
            np.add(planes[0], self.offset, out=pixels[..., 0], dtype=precision)
            return 0
        values = np.multiply(planes, self.scale, dtype=precision)
        values += self.offset
        converted, clipped = to_type(values, pixels.dtype)
        for channel, plane in enumerate(converted):
            pixels[..., channel] = plane
        return clipped

    def level(self, pixel_value: float) -> float:
        """A pixel value as it is in unmixed planes."""
        value = np.array((pixel_value - self.offset) / self.scale, np.float32)
        return float(srgb_to_light(value) if self.linear else value)

    def pixel_value(self, level: float) -> float:
        """The reverse of `level`."""
        value = float(light_to_srgb(np.array(level, np.float32))) if self.linear else level
        return value * self.scale + self.offset

    def mix(self, planes: Float32) -> None:
        """Turn the picture's own channels into opponent colours, in place, if those are used."""
        if self.opponent:
            _mix_channels(planes, _OPPONENT)

    def unmix(self, planes: Float32) -> None:
        if self.opponent:
            _mix_channels(planes, _OPPONENT_INVERSE)

    def _needs_float64(self, dtype: np.dtype) -> bool:
        return not (np.can_cast(dtype, np.float32) and 1e-30 < self.scale < 1e30)


def srgb_slope(light: Float32 | float) -> Float32:
    """The slope of the sRGB curve. It is held constant below 0.08, where the sensor's own noise rules."""
    return np.asarray(1.055 / 2.4 * np.maximum(light, DARKEST_LIGHT) ** (1 / 2.4 - 1), np.float32)


def _plain_mix_channels(planes: Float32, matrix: Float32) -> None:
    planes[:] = [row[0] * planes[0] + row[1] * planes[1] + row[2] * planes[2] for row in matrix]


@compiled_twin_of(_plain_mix_channels)
def _mix_channels(planes: Float32, matrix: Float32) -> None:
    for row in range(planes.shape[1]):
        first, second, third = planes[0, row], planes[1, row], planes[2, row]
        for j in range(len(first)):
            a, b, c = first[j], second[j], third[j]
            first[j] = matrix[0, 0] * a + matrix[0, 1] * b + matrix[0, 2] * c
            second[j] = matrix[1, 0] * a + matrix[1, 1] * b + matrix[1, 2] * c
            third[j] = matrix[2, 0] * a + matrix[2, 1] * b + matrix[2, 2] * c
