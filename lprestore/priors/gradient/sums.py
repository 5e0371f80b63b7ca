"""Summing |value|^p in compiled loops."""

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import inlined
from lprestore.shrinkage.elementary import power


@inlined
def sum_of_powers(values: Float32, p: float) -> float:
    total, exponent = np.float32(0), np.float32(p)
    for j in range(len(values)):
        size = abs(values[j])
        term = power(size, exponent)
        total += term if size > 0 else np.float32(0)
    return float(total)
