"""From a blurred picture, a PSF and complete settings to the restored picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import warn
from lprestore.core.iteration import UNWATCHED, Run, Watch, iterate_to_picture
from lprestore.deconvolution.choosing.parameters import Parameters, choose_parameters
from lprestore.deconvolution.refinement import Channels, Prepared
from lprestore.estimation.holes import missing_pixels, restore_marks
from lprestore.settings.deblur import DeblurSettings


@dataclass(frozen=True, kw_only=True)
class Deblurred(Run):
    image: Array
    """In the input's shape, type and units."""
    kernel: Float64
    """As it was applied."""
    lam: float
    noise: float
    scale: float
    """The pixel value that counts as 1 for `lam`, `noise` and `energy`."""
    clipped: int
    """How many values did not fit an integer type."""
    found: str | None = None
    """Where no kernel was given: the blur that was found, in words."""
    gain: float | tuple[float | None, ...] | None = None
    background: float | tuple[float | None, ...] | None = None
    """Both in the picture's units, if the model has them; a tuple if each channel has its own."""


def restore(
    pixels: Array,
    kernel: Float64,
    settings: DeblurSettings,
    watch: Watch = UNWATCHED,
    parameters: Parameters | None = None,
    valid: Mask | None = None,
    spacing: Sequence[float] | None = None,
) -> Deblurred:
    """Restore (..., rows, columns, channels) in one piece, with a prepared PSF that fits it.

    `watch.measure` is shown each iterate as a picture like the result.
    """
    started = solving_clock()
    parameters = parameters or choose_parameters(pixels, kernel, settings, valid=valid, spacing=spacing)
    missing = missing_pixels(pixels, valid, parameters.zero_fill)
    if missing is not None and (count := np.count_nonzero(~np.isfinite(pixels).all(axis=-1))):
        warn(f"{count} pixel(s) are NaN or infinite, and count as unobserved")
    method, to_picture = _prepare(pixels, missing, kernel, settings, parameters)

    def picture(estimate: Array) -> tuple[Array, int]:
        image, clipped = to_picture(estimate, pixels.dtype)
        if missing is not None:
            restore_marks(image, pixels, parameters.zero_fill)
        return image, clipped

    run, image, clipped = iterate_to_picture(method, picture, watch, started)
    return Deblurred(
        image=image,
        kernel=kernel,
        lam=parameters.lam,
        noise=parameters.noise,
        scale=parameters.units.scale,
        clipped=clipped,
        gain=_each([each.gain for each in parameters.channels or [parameters]]),
        background=_each([each.background for each in parameters.channels or [parameters]]),
        **vars(run),
    )


def _each(values: list[float | None]) -> float | tuple[float | None, ...] | None:
    return tuple(values) if len(values) > 1 and any(each is not None for each in values) else values[0]


def _prepare(
    pixels: Array, missing: Mask | None, kernel: Float64, settings: DeblurSettings, parameters: Parameters
) -> Prepared:
    if parameters.channels:
        masks = [None] * pixels.shape[-1] if missing is None else np.split(missing, pixels.shape[-1], -1)
        parts = zip(np.split(pixels, len(masks), -1), masks, parameters.channels, strict=True)
        channels = Channels([_prepare(part, mask, kernel, settings, each) for part, mask, each in parts])
        return Prepared(channels, channels.picture)
    if parameters.model:
        from lprestore.deconvolution.constrained.method import constrained_method

        return constrained_method(pixels, missing, kernel, settings, parameters.model)
    from lprestore.deconvolution.fast_path import fast_method

    return fast_method(pixels, missing, kernel, settings, parameters)
