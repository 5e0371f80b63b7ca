"""`cs_sample` and `cs_recover`: compressed sensing."""

from collections.abc import Sequence
from os import PathLike
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lprestore.api.configure import Config, configure, lists_settings
from lprestore.core.arrays import Array, picture_array, real_array
from lprestore.core.errors import SettingError
from lprestore.core.iteration import UNWATCHED, Watch
from lprestore.core.threads import blas_limit, thread_limit
from lprestore.files.arrays import read_array
from lprestore.files.limits import MAX_PIXELS, check_pixels
from lprestore.files.measurements import read_measurements
from lprestore.files.reading import naming, split_choice
from lprestore.sensing.acquisition import adopt_matrix, gaussian_matrix, sample
from lprestore.sensing.bare import from_bare
from lprestore.sensing.measurements import Measurements, check_matrix
from lprestore.sensing.recovery import Recovered, recover
from lprestore.settings.kinds import OrNone
from lprestore.settings.schema import complete, parsed
from lprestore.settings.sensing import BLOCK, ORDER, RATE, SCALE, SEED, SHAPE, RecoverSettings, SampleSettings

ArrayOrFile = ArrayLike | str | PathLike[str]

_BLOCK_SIDE = 32


@lists_settings(SampleSettings)
def cs_sample(
    image: ArrayLike,
    rate: float | None = None,
    block: int | None = None,
    seed: int = 0,
    *,
    matrix: ArrayOrFile | None = None,
    **settings: Unpack[SampleSettings],
) -> Measurements:
    """Measure `image`, of shape (rows, columns) or (rows, columns, channels), block by block.

    Give a `rate`, the measurements a pixel, for a Gaussian matrix with orthonormal rows and blocks of 32 x 32
    or `block` pixels a side. Or give your own `matrix`, an array or a file, whose columns set the block.

    >>> cs_sample(np.zeros((50, 70)), 0.25).values.shape
    (1, 2, 3, 256)
    """
    chosen = complete(SampleSettings, settings)
    if (rate is None) == (matrix is None):
        raise SettingError("give a rate, such as 0.25, or a matrix, but not both")
    pixels = picture_array(image)
    side = parsed(OrNone(BLOCK), "block", block)
    # Unlike a Generator's, this stream is the same in every version of NumPy.
    random = np.random.RandomState(parsed(SEED, "seed", seed))
    with blas_limit(1):
        if matrix is None:
            side = side or _BLOCK_SIDE
            rows, size = gaussian_matrix(parsed(RATE, "rate", rate), side, random), (side, side)
        else:
            rows, size = adopt_matrix(_matrix(matrix), (len(pixels), pixels.shape[1]), chosen["order"], side)
        return sample(pixels, rows, size, chosen["noise"], random)


@lists_settings(RecoverSettings)
def cs_recover(
    measurements: Measurements | ArrayOrFile,
    *,
    config: Config = None,
    matrix: ArrayOrFile | None = None,
    shape: Sequence[int] | None = None,
    order: str | None = None,
    block_order: str | None = None,
    scale: float | None = None,
    **settings: Unpack[RecoverSettings],
) -> Recovered:
    """Recover a picture from what `cs_sample` returned, or from a file of `lprestore cs-sample`.

    Bare measurements, an array or a file, need their `matrix` and the picture's `shape`. `order` is "row"
    (the default) or "column", for the pixels in a block and, unless `block_order` differs, for the blocks in
    the picture. `scale` is white's value, to which `noise` refers; it is guessed if not given.

    >>> cs_recover(cs_sample(np.full((40, 40), 7, np.uint8), 0.1), prior="gradient").image.max()
    np.uint8(7)
    """
    chosen = configure(RecoverSettings, config, settings)
    return recover_measurements(
        load_measurements(measurements, matrix, shape, order, block_order, scale), chosen
    )


def load_measurements(
    source: Measurements | ArrayOrFile,
    matrix: ArrayOrFile | None = None,
    shape: Sequence[int] | None = None,
    order: str | None = None,
    block_order: str | None = None,
    scale: float | None = None,
    max_pixels: int = MAX_PIXELS,
) -> Measurements:
    """The checked measurements, from any form that `cs_recover` takes."""
    if all(each is None for each in (matrix, shape, order, block_order, scale)):
        if isinstance(source, Measurements):
            return source
        if isinstance(source, str | PathLike):
            return read_measurements(source, max_pixels)
    if matrix is None or shape is None or isinstance(source, Measurements):
        raise SettingError(
            "bare measurements need both a matrix and a shape; those from cs-sample take neither, "
            "nor an order or a scale"
        )
    order = parsed(ORDER, "order", order or "row")
    layout = parsed(SHAPE, "shape", shape), order, parsed(ORDER, "block-order", block_order or order)
    rows, white = _matrix(matrix), parsed(OrNone(SCALE), "scale", scale)
    check_pixels(layout[0][0], layout[0][1], 1, max_pixels)
    if not isinstance(source, str | PathLike):
        return from_bare(real_array(source, "the measurements"), rows, *layout, white)
    with naming(split_choice(source)[0]):
        return from_bare(read_array(source), rows, *layout, white)


def recover_measurements(
    measurements: Measurements, settings: RecoverSettings, watch: Watch = UNWATCHED
) -> Recovered:
    """`cs_recover` for complete settings."""
    # The products are small, and on one thread their rounding does not depend on the thread count.
    with thread_limit(settings["threads"]), blas_limit(1):
        return recover(measurements, settings, watch)


def _matrix(matrix: ArrayOrFile) -> Array:
    if not isinstance(matrix, str | PathLike):
        return real_array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, "the matrix")
    with naming(split_choice(matrix)[0]):
        array = read_array(matrix)
        check_matrix(array)
        return array
