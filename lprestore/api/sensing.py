"""`cs_sample` and `cs_recover`: compressed sensing."""

from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from lprestore.pipeline.configure import Config, configure, lists_settings
from lprestore.pipeline.sensing_inputs import ArrayOrFile, Details, Source, load_input, sample_picture
from lprestore.sensing.measurements import Measurements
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
    """Simulate compressed measurements of a picture, for `cs_recover`.

    Parameters
    ----------
    image
        (rows, columns) or (rows, columns, channels). For k-space it may be complex.
    rate
        Measurements a pixel. For blocks, it draws a Gaussian matrix with orthonormal rows.
    block
        A block's side; 32 by default.
    seed
        Seeds the matrix or mask, and the noise; 0 by default.
    matrix
        In place of `rate`, your own matrix or stack of patterns, as an array or a file.
    mask
        In place of `rate`, the frequencies, pixels or sequencies to measure.
    sensitivities
        For the domain "coils", (coils, rows, columns); a ring of 8 by default.
    config
        A YAML file, a preset's name or a mapping. Keywords override it.
    **settings
        The flags of `lprestore cs-sample`, such as `domain`, `pattern` and `noise`.

    Returns
    -------
    Measurements
        `.values`, with the `.matrix` or `.mask` that took them, and their `.rate`.

    Examples
    --------
    >>> import numpy as np
    >>> cs_sample(np.zeros((50, 70)), 0.25).values.shape
    (1, 2, 3, 256)
    >>> cs_sample(np.zeros((50, 70)), 0.2, domain="fourier").values.shape
    (1, 700)
    """
    by_position = {"rate": rate, "block": block, "seed": seed}
    given = {name: value for name, value in by_position.items() if value is not None}
    own = {"matrix": matrix, "mask": mask, "sensitivities": sensitivities}
    return sample_picture(image, configure(SampleConfig, config, {**settings, **given}), own)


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
    """Recover a picture from fewer measurements than it has pixels, by plug-and-play ADMM.

    Parameters
    ----------
    measurements
        What `cs_sample` returned, or an array or a file that holds k-space (complex, with zeros
        where nothing was measured), a picture with holes, or an instrument's list of values.
    config
        A YAML file, a preset's name or a mapping. Keywords override it.
    matrix
        The matrix or stack of patterns that took the values; for "hadamard", its row numbers.
    shape
        The picture's rows and columns, for a list of values.
    order, block_order
        "row" (the default) or "column": the order of a block's pixels and, if it differs, of the blocks.
    scale
        White's value, to which `noise` refers; a guess by default.
    pattern
        With `domain="hadamard"`, the order in which the patterns were shown.
    mask
        True where the picture or the k-space is valid. The rest is filled in.
    sensitivities
        The coils' sensitivities; an estimate by default.
    axes
        The axes of k-space, as in "scyx" for slices, coils, rows and columns; a guess by default.
    **settings
        The flags of `lprestore cs-recover`, such as `prior`, `p` and `noise`.

    Returns
    -------
    Recovered
        `.image` (complex for k-space), `.noise`, `.energy`, `.seconds` and `.history`.

    Examples
    --------
    >>> import numpy as np
    >>> cs_recover(cs_sample(np.full((40, 40), 7, np.uint8), 0.1), prior="gradient").image.max()
    np.uint8(7)
    """
    chosen = configure(RecoverSettings, config, settings)
    details = Details(matrix, shape, order, block_order, scale, pattern, mask, sensitivities, axes)
    return recover(load_input(measurements, chosen["domain"], details).slices, chosen)
