"""What `row_pairs.py` does to eight frequencies of eight rows, in registers.

The compiler finds no such transposition by itself. Importing this starts numba.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from lprestore.operators.fft import BLOCK

_FLOATS = 2 * BLOCK
_VECTOR = ir.VectorType(ir.FloatType(), _FLOATS)
_REVERSED = [_FLOATS - 2 - k + 2 * (k % 2) for k in range(_FLOATS)]
_SWAPPED = [k ^ 1 for k in range(_FLOATS)]


def pick(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(places))(places))


def _scaled(builder: Any, vector: Any, real: float, imaginary: float, order: list[int] | None = None) -> Any:
    ordered = pick(builder, vector, vector, order) if order else vector
    return builder.fmul(ordered, _VECTOR([real, imaginary] * BLOCK))


def transposed(builder: Any, rows: list[Any], width: int = 2) -> list[Any]:
    """Transpose 8 x 8 entries of `width` floats: blocks of 1, 2 and 4 change places across the diagonal."""
    for side in (1, 2, 4):
        floats = width * side
        upper = [_FLOATS + k - floats if k & floats else k for k in range(_FLOATS)]
        lower = [_FLOATS + k if k & floats else k + floats for k in range(_FLOATS)]
        rows = [
            pick(builder, rows[i & ~side], rows[i | side], lower if i & side else upper) for i in range(BLOCK)
        ]
    return rows


def _prefetch(builder: Any, address: Any) -> None:
    """A strip's share of each row of `work` is too short for the processor to see the next one coming."""
    number = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
    reading, second_cache, data = number(0), number(2), number(1)
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(prefetch, [builder.bitcast(address, cgutils.voidptr_t), reading, second_cache, data])


def _typed(move: Callable[[Any, list[Any], list[Any], list[Any]], None]) -> Callable[..., Any]:
    """`move` gets pointers: to each pair's frequencies, to their mirror images, and to each row of `work`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def pointers(array: int, corner: int, count: int) -> list[Any]:
            kind, (row, column) = signature.args[array], cgutils.unpack_tuple(builder, values[corner])
            data = context.make_array(kind)(context, builder, values[array])
            places = ([builder.add(row, row.type(n)), column] for n in range(count))
            addresses = (cgutils.get_item_pointer(context, builder, kind, data, each) for each in places)
            return [builder.bitcast(address, _VECTOR.as_pointer()) for address in addresses]

        work = pointers(3, 4, 2 * BLOCK)
        for later in work[BLOCK:]:
            _prefetch(builder, later)
        move(builder, pointers(0, 1, BLOCK // 2), pointers(0, 2, BLOCK // 2), work[:BLOCK])
        return context.get_dummy_value()

    return lambda *kinds: (types.void(*kinds), generate)


@_typed
def separate(builder: Any, heres: list[Any], mirrors: list[Any], work: list[Any]) -> None:
    rows = []
    for here, mirror in zip(heres, mirrors, strict=True):
        z = _scaled(builder, builder.load(here, align=4), 0.5, 0.5)
        conjugate = _scaled(builder, builder.load(mirror, align=4), 0.5, -0.5, _REVERSED)
        rows += [
            builder.fadd(z, conjugate),
            _scaled(builder, builder.fsub(z, conjugate), 1.0, -1.0, _SWAPPED),
        ]
    for frequency, target in zip(transposed(builder, rows), work, strict=True):
        builder.store(frequency, target, align=4)


@_typed
def combine(builder: Any, heres: list[Any], mirrors: list[Any], work: list[Any]) -> None:
    rows = transposed(builder, [builder.load(source, align=4) for source in work])
    for here, mirror, first, second in zip(heres, mirrors, rows[0::2], rows[1::2], strict=True):
        turned = _scaled(builder, second, -1.0, 1.0, _SWAPPED)
        builder.store(builder.fadd(first, turned), here, align=4)
        builder.store(_scaled(builder, builder.fsub(first, turned), 1.0, -1.0, _REVERSED), mirror, align=4)
