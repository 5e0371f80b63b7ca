"""The instructions behind `lanes.py`. Importing this starts numba, on whose low-level interface it rests."""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lprestore.operators.fft.butterflies import pick, transposed
from lprestore.priors.lowrank import LANES, RUN

_IR_TYPE = ir.VectorType(ir.FloatType(), LANES)
_FLAGS = ("contract", "nsz")
_RUN_TYPE = ir.VectorType(ir.FloatType(), RUN)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(f"Lanes{LANES}")


_VECTOR = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _IR_TYPE))


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    def spread_number(kind: Any, value: Any) -> Any:
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_IR_TYPE(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return [
        value if kind == _VECTOR else spread_number(kind, value)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define_binary(operation: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _vectors(context, builder, signature.args, values)
        return getattr(builder, instruction)(*operands, flags=_FLAGS)

    type_callable(operation)(lambda _: lambda left, right: _VECTOR if _VECTOR in (left, right) else None)
    for kinds in ((_VECTOR, _VECTOR), (_VECTOR, types.Number), (types.Number, _VECTOR)):
        lower_builtin(operation, *kinds)(generate)


def _define_unary(operation: Any, name: str) -> None:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_IR_TYPE, [_IR_TYPE])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), values
        )

    type_callable(operation)(lambda _: lambda value: _VECTOR if value == _VECTOR else None)
    lower_builtin(operation, _VECTOR)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_binary(getattr(operator, _name), _instruction)
    _define_binary(getattr(operator, f"i{_name}"), _instruction)
_define_unary(abs, "fabs")
_define_unary(math.sqrt, "sqrt")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    several = isinstance(index_type, types.BaseTuple)
    parts = cgutils.unpack_tuple(builder, values[1]) if several else [values[1]]
    index = [
        context.cast(builder, part, kind, types.intp)
        for part, kind in zip(parts, index_type if several else [index_type], strict=True)
    ]
    array = context.make_array(array_type)(context, builder, values[0])
    flat = index[0]
    for side, part in zip(cgutils.unpack_tuple(builder, array.shape)[1:], index[1:], strict=False):
        flat = builder.add(builder.mul(flat, side), part)
    if len(index) < array_type.ndim:
        flat = builder.mul(flat, context.get_constant(types.intp, LANES))
    return builder.bitcast(builder.gep(array.data, [flat]), _IR_TYPE.as_pointer())


def _holds_vectors(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


def load(array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=_IR_TYPE)

    return (_VECTOR(array, index), generate) if _holds_vectors(array) else None


def store(array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (value,) = _vectors(context, builder, [vector], values[2:])
        builder.store(value, _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.void(array, index, vector), generate) if _holds_vectors(array) else None


def spread(number: Any) -> Any:
    return _VECTOR(number), lambda context, builder, _, value: _vectors(context, builder, [number], value)[0]


def if_less(left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second, yes, no = _vectors(context, builder, signature.args, values)
        return builder.select(builder.fcmp_ordered("<", first, second), yes, no)

    return _VECTOR(left, right, then, otherwise), generate


def lanes_below(left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        below = builder.fcmp_ordered("<", *_vectors(context, builder, signature.args, values))
        return builder.zext(builder.bitcast(below, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(left, right), generate


def lowest_bit(bits: Any) -> Any:
    return bits(bits), lambda _context, builder, _, values: builder.cttz(values[0], cgutils.true_bit)


def _typed(move: Callable[[Any, list[Any], list[Any]], None]) -> Callable[..., Any]:
    """`move` gets a pointer to each lane's run, and one to each vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        plane, starts, vectors = (
            context.make_array(signature.args[n])(context, builder, values[n]).data for n in (0, 1, 3)
        )
        index, shifted = ir.IntType(64), builder.gep(plane, [values[2]])
        places = [builder.zext(builder.load(builder.gep(starts, [index(n)])), index) for n in range(LANES)]
        runs = [builder.bitcast(builder.gep(shifted, [place]), _RUN_TYPE.as_pointer()) for place in places]
        vectors = builder.bitcast(vectors, _IR_TYPE.as_pointer())
        move(builder, runs, [builder.gep(vectors, [index(k)]) for k in range(RUN)])
        return context.get_dummy_value()

    return lambda plane, starts, _, vectors: (types.void(plane, starts, types.intp, vectors), generate)


@_typed
def gather_runs(builder: Any, runs: list[Any], vectors: list[Any]) -> None:
    """Transposing in registers is several times as quick as moving one float at a time."""
    loaded = [builder.load(run, align=4) for run in runs]
    rows = [pick(builder, loaded[i], loaded[RUN + i], list(range(LANES))) for i in range(RUN)]
    for row, vector in zip(transposed(builder, rows, 1), vectors, strict=True):
        builder.store(row, vector, align=4)


@_typed
def scatter_runs(builder: Any, runs: list[Any], vectors: list[Any]) -> None:
    rows = transposed(builder, [builder.load(vector, align=4) for vector in vectors], 1)
    for lane, run in enumerate(runs):
        half, row = divmod(lane, RUN)
        values = pick(builder, rows[row], rows[row], list(range(half * RUN, (half + 1) * RUN)))
        builder.store(builder.fadd(builder.load(run, align=4), values), run, align=4)
