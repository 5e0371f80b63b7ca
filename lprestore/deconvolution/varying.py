"""Restoring under a blur that varies: each kernel restores its own part, and the parts are faded together."""

import numpy as np

from lprestore.core.arrays import Array, Float32, Float64, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import collected_warnings
from lprestore.core.intensity import to_type
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.threads import in_parallel
from lprestore.deconvolution.choosing.parameters import Parameters
from lprestore.deconvolution.restore import Deblurred, restore
from lprestore.operators.convolution.varying import Box, VaryingBlur, with_margin
from lprestore.settings.deblur import DeblurSettings

_LEAST_MARGIN = 12


def restore_varying(
    pixels: Array,
    blur: VaryingBlur,
    window: tuple[range, ...],
    settings: DeblurSettings,
    watch: Watch,
    parameters: Parameters,
    valid: Mask | None = None,
) -> Deblurred:
    """`restore` for the `pixels` in a window of the picture. Under a point kernel they stay as they are."""
    started = solving_clock()
    parts = [part for part in blur.parts(*window) if part[0].size > 1]
    floats = pixels.astype(np.result_type(pixels, np.float32))
    bordered = settings | {"boundary": "open"}
    runs: list[int] = []

    def solve(part: tuple[Float64, Box, Float32]) -> tuple[Array, float]:
        """The part's change to the picture, and its share of the energy."""
        kernel, box, weights = part
        around, inside = with_margin(box, max(*kernel.shape, _LEAST_MARGIN), pixels.shape)
        given = floats[around]
        # Detail that this kernel cannot have let through would ring far into its part.
        foreign = blur.sharper_than(kernel, *(span[cut] for span, cut in zip(window, around, strict=True)))
        known = np.broadcast_to(~foreign[..., None], given.shape) & (valid is None or valid[around])
        with collected_warnings():
            result = restore(given, kernel, bordered, UNWATCHED, parameters, None if known.all() else known)
        runs.append(result.iterations)
        if watch.progress:
            watch.progress(len(runs) / len(parts))
        change = weights[..., None] * np.nan_to_num(result.image[inside] - given[inside], False, 0, 0, 0)
        return change, float(result.energy * weights.sum() / given[..., 0].size)

    energy = 0.0
    for (_, box, _), (change, share) in zip(parts, in_parallel(solve, parts), strict=True):
        floats[box] += change
        energy += share
    image, clipped = to_type(floats, pixels.dtype) if parts else (pixels.copy(), 0)
    count, seconds = max(runs, default=0), solving_clock() - started
    history = [{"iteration": done, "seconds": seconds * done / count} for done in range(1, count + 1)]
    return Deblurred(
        image=image,
        kernel=blur.typical,
        lam=parameters.lam,
        noise=parameters.noise,
        scale=parameters.units.scale,
        clipped=clipped,
        energy=energy,
        seconds=seconds,
        history=history[:-1] + [last | {"energy": energy} for last in history[-1:]],
    )
