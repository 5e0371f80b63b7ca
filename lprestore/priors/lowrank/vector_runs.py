"""The instructions that turn a run of pixels for each lane into a vector for each pixel, and back.

Transposing in registers is several times as quick as moving one float at a time.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from lprestore.core.compiler import generates
from lprestore.priors.lowrank import lanes
from lprestore.priors.lowrank.lanes import LANES, RUN

_RUN_TYPE, _VECTOR_TYPE = (ir.VectorType(ir.FloatType(), count) for count in (RUN, LANES))


def _pick(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(places))(places))


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Each half of the `RUN` vectors is a square. Blocks of 1, 2 and 4 change places across its diagonal."""
    for side in (1, 2, 4):
        upper = [LANES + k - side if k & side else k for k in range(LANES)]
        lower = [LANES + k if k & side else k + side for k in range(LANES)]
        rows = [
            _pick(builder, rows[i & ~side], rows[i | side], lower if i & side else upper) for i in range(RUN)
        ]
    return rows


def _typed(move: Callable[[Any, list[Any], list[Any]], None]) -> Callable[..., Any]:
    """`move` gets a pointer to each lane's run, and one to each vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        plane, starts, vectors = (
            context.make_array(signature.args[n])(context, builder, values[n]).data for n in (0, 1, 3)
        )
        index, shifted = ir.IntType(64), builder.gep(plane, [values[2]])
        places = [builder.zext(builder.load(builder.gep(starts, [index(n)])), index) for n in range(LANES)]
        runs = [builder.bitcast(builder.gep(shifted, [place]), _RUN_TYPE.as_pointer()) for place in places]
        vectors = builder.bitcast(vectors, _VECTOR_TYPE.as_pointer())
        move(builder, runs, [builder.gep(vectors, [index(k)]) for k in range(RUN)])
        return context.get_dummy_value()

    return lambda plane, starts, _, vectors: (types.void(plane, starts, types.intp, vectors), generate)


@generates(lanes.gather_runs)
@_typed
def _gather(builder: Any, runs: list[Any], vectors: list[Any]) -> None:
    loaded = [builder.load(run, align=4) for run in runs]
    rows = [_pick(builder, loaded[i], loaded[RUN + i], list(range(LANES))) for i in range(RUN)]
    for row, vector in zip(_transposed(builder, rows), vectors, strict=True):
        builder.store(row, vector, align=4)


@generates(lanes.scatter_runs)
@_typed
def _scatter(builder: Any, runs: list[Any], vectors: list[Any]) -> None:
    rows = _transposed(builder, [builder.load(vector, align=4) for vector in vectors])
    for lane, run in enumerate(runs):
        half, row = divmod(lane, RUN)
        values = _pick(builder, rows[row], rows[row], list(range(half * RUN, (half + 1) * RUN)))
        builder.store(builder.fadd(builder.load(run, align=4), values), run, align=4)
