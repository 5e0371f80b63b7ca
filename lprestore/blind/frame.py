"""A photograph at the scale at which its blur is sought."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lprestore.blind.local_blur import LocalBlur, local_blur
from lprestore.blind.shake.exposure import Exposure
from lprestore.blind.shake.region import textured_part
from lprestore.blind.shake.scene import Scene, Window, inpainted
from lprestore.blind.spectrum import Spectrum
from lprestore.core.arrays import Array, Float32, Mask
from lprestore.deconvolution.merging.scale import LEAST_SPREAD, MOST_PIXELS, block_means, steps_for
from lprestore.deconvolution.merging.versions import brightness_of

# One kernel is estimated from a part whose side follows the blur, so that its coarse scales still show it.
_DETAIL_SPREADS, _DETAIL_SIDES = 300, (600, 1288)


@dataclass(frozen=True)
class Frame:
    pixels: Float32
    """(rows, columns, channels) from 0 to 1, and NaN where nothing was observed."""
    step: int = 1
    """How many of the picture's pixels make one of these, along each axis."""
    corner: tuple[int, int] = 0, 0
    """Where it starts in the picture."""
    is_whole: bool = True
    """False if the picture is so large that this is only its most detailed part."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @cached_property
    def brightness(self) -> Float32:
        values = brightness_of(self.pixels)
        return inpainted(np.nan_to_num(values), np.isfinite(values).astype(np.float32))

    @cached_property
    def local_blur(self) -> LocalBlur:
        return local_blur(self.brightness)

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.pixels, 1.0, False)

    @cached_property
    def scene(self) -> Scene:
        return self.exposure.scene(False)

    @cached_property
    def detail(self) -> "Frame":
        """The part with the most edges."""
        side = int(np.clip(_DETAIL_SPREADS * self.local_blur.spread, *_DETAIL_SIDES))
        return (
            self if side >= max(self.shape) else Frame(self.pixels[textured_part(self.pixels, None, side, 1)])
        )

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.detail.scene.values)


def suited_frame(pixels: Array, valid: Mask | None, window: Window, levels: tuple[float, float]) -> Frame:
    """A `window` of (rows, columns, channels), at the smallest scale that shows its blur.

    `levels` are the values of black and white.
    """
    shown, known = pixels[window], None if valid is None else valid[window]
    for step in steps_for(pixels.shape[:2]):
        is_whole = math.prod(shown.shape[:2]) <= MOST_PIXELS * step**2
        part = textured_part(
            shown, known, max(shown.shape) if is_whole else step * math.isqrt(MOST_PIXELS), levels[1]
        )
        means = block_means(shown[part], None if known is None else known[part], step, *levels)
        top, left = (
            (outer.start or 0) + (inner.start or 0) for outer, inner in zip(window, part, strict=True)
        )
        frame = Frame(means, step, (top, left), is_whole)
        if frame.local_blur.probability > 0.5 and frame.local_blur.spread > LEAST_SPREAD:
            break
    return frame
