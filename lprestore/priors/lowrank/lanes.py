"""A vector of `LANES` floats, for compiled code only. `vector_type.py` generates its instructions.

Numba vectorises only the innermost loop of independent steps. An eigensolver has no such loop, so each
lane carries a matrix of its own through the same steps. LLVM maps the type to whatever registers exist.

Vectors take + - * /, `abs` and `math.sqrt`; a plain number on either side stands for itself in every lane.
"""

import math
from typing import Any

import numpy as np

from lprestore.core.arrays import Array, Float32
from lprestore.core.compiler import before_compiling, generates
from lprestore.priors.lowrank import LANES


def lane_array(*shape: int) -> Float32:
    """Zeros of (*shape, LANES), with no vector astride two cache lines."""
    count = math.prod(shape) * LANES
    memory = np.zeros(count + LANES, np.float32)
    start = -memory.ctypes.data // memory.itemsize % LANES
    return memory[start : start + count].reshape(*shape, LANES)


def load(array: Float32, index: Any) -> Any:
    """The floats from `array[index]` on, unchecked. If the last axis is the lane, its index is left out."""


def store(array: Float32, index: Any, vector: Any) -> None:
    """The reverse of `load`."""


def spread(number: Any) -> Any:
    """`number` in every lane."""


def if_less(left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane: `then if left < right else otherwise`."""


def lanes_below(left: Any, right: Any) -> Any:
    """An integer with a bit set for each lane where `left < right`."""


def lowest_bit(bits: Any) -> Any:
    """The number of the lowest bit that is set."""


def gather_runs(plane: Float32, starts: Array, offset: int, out: Float32) -> None:
    """out[k, lane] = plane[starts[lane] + offset + k] for k below `RUN`, unchecked."""


def scatter_runs(plane: Float32, starts: Array, offset: int, values: Float32) -> None:
    """The adjoint of `gather_runs`: adds `values` to `plane`."""


@before_compiling
def _define_vectors() -> None:
    from lprestore.priors.lowrank import vector_type

    for function in load, store, spread, if_less, lanes_below, lowest_bit, gather_runs, scatter_runs:
        generates(function)(getattr(vector_type, function.__name__))
