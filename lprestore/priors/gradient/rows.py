"""What the fused passes over rows share."""

from typing import Any

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import add_in_any_order, inlined
from lprestore.operators.fft.plans import aligned_empty
from lprestore.shrinkage.elementary import power

_VECTOR = 16


def line_buffers(count: int, width: int) -> Float32:
    """`count` rows of zeros, each of whole vectors and at least `width` long."""
    lines = aligned_empty((count, width + -width % _VECTOR), np.float32)
    lines.fill(0)
    return lines


class Columns:
    """Lets a formula for pixel j of a row serve whole rows in NumPy: `[j]` is `count` columns from j on."""

    def __init__(self, rows: Float32, count: int) -> None:
        self._rows, self._count = rows, count

    def __getitem__(self, first: int) -> Any:
        return self._rows[..., first : first + self._count]


def with_margins(x: Float32, height: int, width: int, wrap: bool, top: int, end: int, margin: int) -> Float32:
    """Rows `top` to `end` of `x[:height, :width]`, with a margin that wraps round or repeats the edge."""
    rows = np.arange(top - margin, end + margin)
    inner = x[rows % height if wrap else rows.clip(0, height - 1), :width]
    return np.pad(inner, ((0, 0), (margin, margin)), "wrap" if wrap else "edge")


@inlined
def sum_of_powers(values: Float32, p: float) -> float:
    total, exponent = np.float32(0), np.float32(p)
    for j in range(len(values)):
        size = abs(values[j])
        term = np.sqrt(size) if p == 0.5 else power(size, exponent)
        total = add_in_any_order(total, term if size > 0 else np.float32(0))
    return float(total)


def plain_sum_of_powers(values: Float32, p: float) -> float:
    return float(np.sum(np.abs(values) ** np.float32(p) if p else values != 0, dtype=np.float64))
