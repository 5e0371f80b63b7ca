"""`cs_sample` and `cs_recover`: compressed sensing."""

from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lprestore.api.sensing_details import (
    ArrayOrFile,
    Details,
    load_mask,
    load_patterns,
    load_sensitivities,
    load_values,
    named,
    numbers,
)
from lprestore.api.sensing_inputs import Source, load_input
from lprestore.core.arrays import Array, picture_array
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.threads import blas_limit, thread_limit
from lprestore.files.limits import MAX_PIXELS
from lprestore.operators.sampling.block_matrices import stack_as_matrix
from lprestore.pipeline.configure import Config, configure, lists_settings
from lprestore.sensing.acquisition import check_sampling, sample
from lprestore.sensing.kspace_axes import coils_first
from lprestore.sensing.measurements import Measurements, Slices
from lprestore.sensing.recovery import Recovered, recover
from lprestore.settings.sensing import RecoverSettings, SampleConfig, SampleSettings


@lists_settings(SampleSettings)
def cs_sample(
    image: ArrayLike,
    rate: float | None = None,
    block: int | None = None,
    seed: int | None = None,
    *,
    matrix: ArrayOrFile | None = None,
    mask: ArrayOrFile | None = None,
    sensitivities: ArrayOrFile | None = None,
    config: Config = None,
    **settings: Unpack[SampleSettings],
) -> Measurements:
    """Measure `image`, of shape (rows, columns) or (rows, columns, channels), in a `domain`.

    Give a `rate`, the measurements a pixel, or your own `matrix` or `mask`, an array or a file. For blocks, a
    rate draws a Gaussian matrix with orthonormal rows, for 32 or `block` pixels a side. The `seed` is 0 by
    default. In the domains "fourier" and "coils", the picture may be complex.

    >>> cs_sample(np.zeros((50, 70)), 0.25).values.shape
    (1, 2, 3, 256)
    >>> cs_sample(np.zeros((50, 70)), 0.2, domain="fourier").values.shape
    (1, 700)
    """
    by_position = {"rate": rate, "block": block, "seed": seed}
    given = {name: value for name, value in by_position.items() if value is not None}
    own = {"matrix": matrix, "mask": mask, "sensitivities": sensitivities}
    return sample_picture(image, configure(SampleConfig, config, {**settings, **given}), own)


def sample_picture(
    image: ArrayLike,
    settings: SampleConfig,
    own: Mapping[str, ArrayOrFile | None],
    max_pixels: int = MAX_PIXELS,
) -> Measurements:
    """`cs_sample` for complete settings. `own` has any `matrix`, `mask` and `sensitivities`."""
    given = {name: each for name, each in own.items() if each is not None}
    check_sampling(settings, given)
    pixels = numbers(image, "the picture")
    size = len(picture_array(pixels.real)), pixels.shape[1]
    arrays: dict[str, Array] = {}
    if "mask" in given:
        arrays["mask"] = load_mask(given["mask"], max_pixels)
    if "sensitivities" in given:
        arrays["sensitivities"] = coils_first(load_sensitivities(given["sensitivities"]), size)
    if "matrix" in given and settings["domain"] != "blocks":
        arrays["matrix"] = load_values(given["matrix"])
    elif "matrix" in given:
        arrays["matrix"] = patterns = load_patterns(given["matrix"], max_pixels)
        if patterns.ndim == 3:
            stack = (
                np.moveaxis(patterns, 2, 0) if patterns.shape[:2] == size != patterns.shape[1:] else patterns
            )
            arrays["matrix"], settings = stack_as_matrix(stack, size), settings | {"order": "row"}
    with blas_limit(1), named(given.get("mask", given.get("matrix", pixels))):
        return sample(pixels, settings, arrays)


@lists_settings(RecoverSettings)
def cs_recover(
    measurements: Source,
    *,
    config: Config = None,
    matrix: ArrayOrFile | None = None,
    shape: Sequence[int] | None = None,
    order: str | None = None,
    block_order: str | None = None,
    scale: float | None = None,
    pattern: str | None = None,
    mask: ArrayOrFile | None = None,
    sensitivities: ArrayOrFile | None = None,
    axes: str | None = None,
    **settings: Unpack[RecoverSettings],
) -> Recovered:
    """Recover a picture from what `cs_sample` returned, or from an array or a file that holds one of these:

    - Complex k-space, with zeros where nothing was measured. `axes` names its axes, as in "scyx" for slices,
      coils, rows and columns. The `sensitivities` are estimated unless given. The result is complex.
    - A picture, with a `mask` that is true where it is valid. The other pixels are filled.
    - Bare measurements, with their `matrix` and the picture's `shape`. `order` is "row" (the default) or
      "column", for the pixels in a block and, unless `block_order` differs, for the blocks in the picture.
    - With `domain="hadamard"`, a single-pixel camera's sums, with the `shape` and their ordering's `pattern`.

    `scale` is white's value, to which `noise` refers; it is guessed if not given.

    >>> cs_recover(cs_sample(np.full((40, 40), 7, np.uint8), 0.1), prior="gradient").image.max()
    np.uint8(7)
    """
    chosen = configure(RecoverSettings, config, settings)
    details = Details(
        matrix=matrix,
        shape=shape,
        order=order,
        block_order=block_order,
        scale=scale,
        pattern=pattern,
        mask=mask,
        sensitivities=sensitivities,
        axes=axes,
    )
    return recover_slices(load_input(measurements, chosen["domain"], details).slices, chosen)


def recover_slices(slices: Slices, settings: RecoverSettings, watch: Watch = UNWATCHED) -> Recovered:
    """`cs_recover` for complete settings."""
    # The products are small, and on one thread their rounding does not depend on the thread count.
    with thread_limit(settings["threads"]), blas_limit(1):
        return recover(slices, settings, watch)
