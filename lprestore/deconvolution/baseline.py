"""Richardson-Lucy on a picture or a volume, for `compare` to set beside the lp methods."""

from collections.abc import Sequence

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.clock import solving_clock
from lprestore.core.intensity import finite_range, to_type
from lprestore.core.iteration import Run, Watch, iterate_to_picture
from lprestore.deconvolution.refinement import Channels, Prepared
from lprestore.operators.convolution.periodic import Convolution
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
    """Restore (*space, channels). Each channel has a kernel, and a background in the picture's units."""
    started, space = solving_clock(), pixels.shape[:-1]
    # It knows no negative light, so a picture whose sky was subtracted is lifted.
    low, high = finite_range(pixels)
    zero, span, inside = min(low, 0.0), high - min(low, 0.0) or 1.0, tuple(map(slice, space))

    def picture(estimate: Array, dtype: np.dtype) -> tuple[Array, int]:
        return to_type(estimate[inside][..., None] * np.float64(span) + zero, dtype)

    parts = []
    for values, kernel, background in zip(np.moveaxis(pixels, -1, 0), kernels, backgrounds, strict=True):
        padded = tuple(fast_size(n + k - 1) for n, k in zip(space, kernel.shape, strict=True))
        shape = space if periodic else padded
        y = np.full(shape, np.nan, np.float32)
        y[inside] = (values - np.float64(zero)) / span
        psf = np.maximum(kernel, 0)
        blur = Convolution(psf / psf.sum(), shape)
        flat, level = np.full_like(y, np.nanmean(y) or 1), max(background - zero, 0) / span
        seen = np.isfinite(y)
        method = RichardsonLucy(
            blur=blur, y=y, observed=seen, x=flat, iterations=iterations, background=level, momentum=False
        )
        parts.append(Prepared(method, picture))
    channels = Channels(parts)
    return iterate_to_picture(channels, lambda each: channels.picture(each, pixels.dtype), watch, started)[:2]
