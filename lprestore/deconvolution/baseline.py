"""Richardson-Lucy on a picture or a volume, for `compare` to set beside the lp methods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.clock import solving_clock
from lprestore.core.intensity import finite_range, to_type
from lprestore.core.iteration import Run, Watch, iterate_to_picture
from lprestore.operators.convolution.circulant import Circulant
from lprestore.operators.fft.plans import fast_size
from lprestore.optimize.richardson_lucy import RichardsonLucy


def richardson_lucy(
    pixels: Array,
    kernels: Sequence[Float64],
    backgrounds: Sequence[float],
    periodic: bool,
    iterations: int,
    watch: Watch,
) -> tuple[Run, Array]:
    """(*space, channels), with a kernel and a background in the picture's units for each channel."""
    started, space = solving_clock(), pixels.shape[:-1]
    # It knows no negative light, so a picture whose sky was subtracted is lifted.
    low, high = finite_range(pixels)
    zero, span, inside = min(low, 0.0), high - min(low, 0.0) or 1.0, tuple(map(slice, space))
    channels = []
    for values, kernel, background in zip(np.moveaxis(pixels, -1, 0), kernels, backgrounds, strict=True):
        shape = (
            space
            if periodic
            else tuple(fast_size(n + k - 1) for n, k in zip(space, kernel.shape, strict=True))
        )
        y = np.full(shape, np.nan, np.float32)
        y[inside] = (values - np.float64(zero)) / span
        psf = np.maximum(kernel, 0)
        blur = Circulant(psf / psf.sum(), shape)
        channels.append(RichardsonLucy(blur, y, np.isfinite(y), max(background - zero, 0) / span, iterations))

    def picture(estimate: Array) -> tuple[Array, int]:
        return to_type(estimate * np.float64(span) + zero, pixels.dtype)

    return iterate_to_picture(_Channels(channels, inside), picture, watch, started)[:2]


@dataclass(frozen=True)
class _Channels:
    methods: Sequence[RichardsonLucy]
    inside: tuple[slice, ...]

    def steps(self) -> Iterator[float]:
        return map(min, zip(*(method.steps() for method in self.methods), strict=True))

    def estimate(self) -> Array:
        return np.stack([method.estimate()[self.inside] for method in self.methods], axis=-1)

    def energy(self) -> float:
        return sum(method.energy() for method in self.methods)
