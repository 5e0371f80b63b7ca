"""Measuring a picture with the user's own matrix, mask or sensitivities, each an array or a file."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Array, picture_array
from lprestore.core.threads import blas_limit
from lprestore.files.limits import MAX_PIXELS
from lprestore.operators.sampling.blocks import stack_as_matrix
from lprestore.pipeline.sensing_inputs import (
    ArrayOrFile,
    load_mask,
    load_patterns,
    load_sensitivities,
    load_values,
    named,
    numbers,
)
from lprestore.sensing.acquisition import check_sampling, sample
from lprestore.sensing.kspace_axes import coils_first
from lprestore.sensing.measurements import Measurements
from lprestore.settings.sensing import SampleConfig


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
