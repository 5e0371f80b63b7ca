"""Linear operators A: convolution, measurement and differences, and the transforms that they rest on.

A way of measuring is a module with a subclass of `sampling.base.SamplingOperator`, and a line in `DOMAINS`.
`cs-sample`, `cs-recover`, `compare` and the measurement file all offer what the table holds.
"""

from typing import NamedTuple


class Domain(NamedTuple):
    operator: str
    takes: tuple[str, ...] = ()
    """What a `SamplingPlan` may give it besides a rate."""
    patterns: tuple[str, ...] = ()
    """The ways in which it can spend a rate, the default first."""


# A matrix for blocks of this side takes up to 2 GiB, and minutes to factorise.
LARGEST_BLOCK = 128

_K_SPACE = "variable-density", "radial", "lines"
_ORDERINGS = "zigzag", "cake-cutting", "russian-doll", "sequency", "natural", "random"

DOMAINS = {
    "blocks": Domain("lprestore.operators.sampling.blocks:BlockMatrix", ("matrix", "block", "order")),
    "fourier": Domain("lprestore.operators.sampling.fourier:FourierSampling", ("mask",), _K_SPACE),
    "coils": Domain("lprestore.operators.sampling.coils:Coils", ("mask", "sensitivities"), _K_SPACE),
    "pixels": Domain("lprestore.operators.sampling.pixels:PixelMask", ("mask",)),
    "hadamard": Domain(
        "lprestore.operators.sampling.hadamard:Hadamard", ("mask", "matrix", "order", "binary"), _ORDERINGS
    ),
}
