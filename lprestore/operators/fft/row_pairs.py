"""Between real rows and the complex rows that carry two each, and between their spectra.

If z = a + i b, then A[u] = (Z[u] + conj Z[-u]) / 2 and B[u] = (Z[u] - conj Z[-u]) / 2i. Complex arrays come
as float32 views. `work` is transposed: its row u holds that frequency of every picture row.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import compiled_twin_of, generates


def _plain_pair_up(values: Float32, pairs: Float32) -> None:
    rows = pairs.view(np.complex64)[:, : values.shape[1]]
    rows.real, rows.imag = values[0::2], values[1::2]


@compiled_twin_of(_plain_pair_up)
def pair_up(values: Float32, pairs: Float32) -> None:
    for pair in range(len(pairs)):
        upper, lower, target = values[2 * pair], values[2 * pair + 1], pairs[pair]
        for j in range(len(upper)):
            target[2 * j], target[2 * j + 1] = upper[j], lower[j]


def _plain_unpair(pairs: Float32, factor: np.float32, values: Float32) -> None:
    for part in range(2):
        rows = values[part::2]
        np.multiply(factor, pairs[: len(rows), part : 2 * rows.shape[1] : 2], out=rows)


@compiled_twin_of(_plain_unpair)
def unpair(pairs: Float32, factor: np.float32, values: Float32) -> None:
    for pair in range(len(values) // 2):
        source, upper, lower = pairs[pair], values[2 * pair], values[2 * pair + 1]
        for j in range(len(upper)):
            upper[j], lower[j] = factor * source[2 * j], factor * source[2 * j + 1]
    if len(values) % 2:
        for j in range(values.shape[1]):
            values[-1, j] = factor * pairs[len(values) // 2, 2 * j]


def _plain_scatter(spectra: Float32, width: int, top: int, count: int, work: Float32) -> None:
    pairs, frequencies = (count + 1) // 2, np.arange(width // 2 + 1)
    halves = (spectra[:pairs] * np.float32(0.5)).view(np.complex64)
    here, mirror = halves[:, : len(frequencies)], halves.take(-frequencies % width, axis=1).conj()
    rows = work.view(np.complex64)[: len(frequencies), top : top + 2 * pairs]
    rows[:, 0::2], rows[:, 1::2] = (here + mirror).T, (1j * (mirror - here)).T


@compiled_twin_of(_plain_scatter)
def scatter(spectra: Float32, width: int, top: int, count: int, work: Float32) -> None:
    """An odd `count` writes one value more, into the padding."""
    for u in range(width // 2 + 1):
        mirror = width - u if u else 0
        for pair in range((count + 1) // 2):
            _separate(spectra, (pair, 2 * u), (pair, 2 * mirror), work, (u, 2 * top + 4 * pair))


def _plain_gather(work: Float32, width: int, top: int, count: int, spectra: Float32) -> None:
    pairs, frequencies = (count + 1) // 2, width // 2 + 1
    rows = work.view(np.complex64)[:frequencies, top : top + 2 * pairs]
    first, second = rows[:, 0::2].T.copy(), 1j * rows[:, 1::2].T.copy()
    both = spectra.view(np.complex64)[:pairs]
    both[:, width - frequencies + 1 : width] = (first - second).conj()[:, :0:-1]
    both[:, :frequencies] = first + second


@compiled_twin_of(_plain_gather)
def gather(work: Float32, width: int, top: int, count: int, spectra: Float32) -> None:
    for u in range(width // 2 + 1):
        mirror = width - u if u else 0
        for pair in range((count + 1) // 2):
            _combine(spectra, (pair, 2 * u), (pair, 2 * mirror), work, (u, 2 * top + 4 * pair))


def _butterfly(generate: Callable[[Any, Any, Any, Any], None]) -> Any:
    """One frequency of two rows is four floats. The compiler does not put those in one register by itself."""

    def butterfly(spectra: Any, here: Any, mirror: Any, work: Any, place: Any) -> None:
        """For compiled code only."""

    @generates(butterfly)
    def typed(spectra: Any, here: Any, mirror: Any, work: Any, place: Any) -> Any:
        from llvmlite import ir
        from numba import types
        from numba.core import cgutils

        def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def pointer(array: int, index: int, floats: int) -> Any:
                kind = signature.args[array]
                indices = cgutils.unpack_tuple(builder, values[index])
                data = context.make_array(kind)(context, builder, values[array])
                address = cgutils.get_item_pointer(context, builder, kind, data, indices)
                return builder.bitcast(address, ir.VectorType(ir.FloatType(), floats).as_pointer())

            generate(builder, pointer(0, 1, 2), pointer(0, 2, 2), pointer(3, 4, 4))
            return context.get_dummy_value()

        return types.void(spectra, here, mirror, work, place), lowered

    return butterfly


def _picked(
    builder: Any, first: Any, second: Any, lanes: list[int], factors: list[float] | None = None
) -> Any:
    from llvmlite import ir

    picked = builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    )
    return builder.fmul(picked, ir.Constant(picked.type, factors)) if factors else picked


@_butterfly
def _separate(builder: Any, here: Any, mirror: Any, both: Any) -> None:
    """From Z[u] = (a, b) and Z[-u] = (c, d) to A[u] and B[u]: (a + c, b - d, b + d, c - a) / 2."""
    z = builder.load(here, align=4), builder.load(mirror, align=4)
    left = _picked(builder, *z, [0, 1, 1, 0], [0.5, 0.5, 0.5, -0.5])
    right = _picked(builder, *z, [2, 3, 3, 2], [0.5, -0.5, 0.5, 0.5])
    builder.store(builder.fadd(left, right), both, align=4)


@_butterfly
def _combine(builder: Any, here: Any, mirror: Any, both: Any) -> None:
    """From A[u] = (a, b) and B[u] = (c, d) to Z[u] and Z[-u]: (a - d, b + c, a + d, c - b)."""
    rows = builder.load(both, align=4)
    z = builder.fadd(
        _picked(builder, rows, rows, [0, 1, 0, 1], [1.0, 1.0, 1.0, -1.0]),
        _picked(builder, rows, rows, [3, 2, 3, 2], [-1.0, 1.0, 1.0, 1.0]),
    )
    builder.store(_picked(builder, z, z, [2, 3]), mirror, align=4)
    builder.store(_picked(builder, z, z, [0, 1]), here, align=4)
