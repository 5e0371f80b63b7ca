"""Restoring under a blur that varies: each kernel restores its own part, and the parts are faded together."""

import numpy as np

from lprestore.core.arrays import Array, Mask
from lprestore.core.clock import solving_clock
from lprestore.core.errors import collected_warnings
from lprestore.core.intensity import to_type
from lprestore.core.iteration import Watch
from lprestore.core.threads import in_parallel
from lprestore.deconvolution.choosing.parameters import Parameters
from lprestore.deconvolution.restore import Deblurred, restore
from lprestore.operators.convolution.varying import VaryingBlur, with_margin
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
    changes: dict[int, Array] = {}
    runs: dict[int, tuple[float, int]] = {}

    def solve(index: int) -> None:
        kernel, box, weights = parts[index]
        around, inside = with_margin(box, max(*kernel.shape, _LEAST_MARGIN), pixels.shape)
        given = floats[around]
        # Detail that this kernel cannot have let through would ring far into its part.
        foreign = blur.sharper_than(kernel, *(span[cut] for span, cut in zip(window, around, strict=True)))
        known = np.broadcast_to(~foreign[..., None], given.shape) & (valid is None or valid[around])
        with collected_warnings():
            result = restore(
                given, kernel, bordered, parameters=parameters, valid=None if known.all() else known
            )
        changes[index] = weights[..., None] * np.nan_to_num(
            result.image[inside] - given[inside], False, 0, 0, 0
        )
        runs[index] = result.energy * weights.sum() / given[..., 0].size, result.iterations
        if watch.progress:
            watch.progress(len(runs) / len(parts))

    in_parallel(solve, range(len(parts)))
    for index, (_, box, _) in enumerate(parts):
        floats[box] += changes[index]
    image, clipped = to_type(floats, pixels.dtype) if parts else (pixels.copy(), 0)
    energy, seconds = float(sum(energy for _, (energy, _) in sorted(runs.items()))), solving_clock() - started
    count = max((iterations for _, iterations in runs.values()), default=0)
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
