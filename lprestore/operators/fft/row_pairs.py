"""Between real rows and the complex rows that carry two each, and between their spectra.

If z = a + i b, then A[u] = (Z[u] + conj Z[-u]) / 2 and B[u] = (Z[u] - conj Z[-u]) / 2i. Complex arrays come
as float32 views. `work` is transposed: its row u holds that frequency of every picture row.
"""

import numpy as np

from lprestore.core.arrays import Float32
from lprestore.core.compiler import before_compiling, compiled_twin_of, generates, inlined
from lprestore.operators.fft import BLOCK

_HALF = np.float32(0.5)
Place = tuple[int, int]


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
    pairs = (count + 1) // 2
    blocked_pairs, end = _in_blocks(pairs, width)
    for u in range(1, end, BLOCK):
        mirror = width - u - BLOCK + 1
        for pair in range(0, blocked_pairs, BLOCK // 2):
            separate_block(spectra, (pair, 2 * u), (pair, 2 * mirror), work, (u, 2 * top + 4 * pair))
    for u in range(width // 2 + 1):
        mirror, row = width - u if u else 0, work[u, 2 * top :]
        for pair in range(blocked_pairs if 0 < u < end else 0, pairs):
            a, b = _HALF * spectra[pair, 2 * u], _HALF * spectra[pair, 2 * u + 1]
            c, d = _HALF * spectra[pair, 2 * mirror], _HALF * spectra[pair, 2 * mirror + 1]
            row[4 * pair], row[4 * pair + 1] = a + c, b - d
            row[4 * pair + 2], row[4 * pair + 3] = b + d, c - a


def _plain_gather(work: Float32, width: int, top: int, count: int, spectra: Float32) -> None:
    pairs, frequencies = (count + 1) // 2, width // 2 + 1
    rows = work.view(np.complex64)[:frequencies, top : top + 2 * pairs]
    first, second = rows[:, 0::2].T.copy(), 1j * rows[:, 1::2].T.copy()
    both = spectra.view(np.complex64)[:pairs]
    both[:, width - frequencies + 1 : width] = (first - second).conj()[:, :0:-1]
    both[:, :frequencies] = first + second


@compiled_twin_of(_plain_gather)
def gather(work: Float32, width: int, top: int, count: int, spectra: Float32) -> None:
    pairs = (count + 1) // 2
    blocked_pairs, end = _in_blocks(pairs, width)
    for u in range(1, end, BLOCK):
        mirror = width - u - BLOCK + 1
        for pair in range(0, blocked_pairs, BLOCK // 2):
            combine_block(spectra, (pair, 2 * u), (pair, 2 * mirror), work, (u, 2 * top + 4 * pair))
    for u in range(width // 2 + 1):
        mirror, row = width - u if u else 0, work[u, 2 * top :]
        for pair in range(blocked_pairs if 0 < u < end else 0, pairs):
            a, b, c, d = row[4 * pair], row[4 * pair + 1], row[4 * pair + 2], row[4 * pair + 3]
            spectra[pair, 2 * mirror], spectra[pair, 2 * mirror + 1] = a + d, c - b
            spectra[pair, 2 * u], spectra[pair, 2 * u + 1] = a - d, b + c


@inlined
def _in_blocks(pairs: int, width: int) -> tuple[int, int]:
    """The pairs that fill whole blocks, and where those of frequencies end, which start at 1."""
    return pairs - pairs % (BLOCK // 2), 1 + (width - 1) // 2 // BLOCK * BLOCK


def separate_block(spectra: Float32, here: Place, mirror: Place, work: Float32, place: Place) -> None:
    """For compiled code only: `scatter` for the block with these top left corners."""


def combine_block(spectra: Float32, here: Place, mirror: Place, work: Float32, place: Place) -> None:
    """The same for `gather`."""


@before_compiling
def _define_blocks() -> None:
    from lprestore.operators.fft import butterflies

    generates(separate_block)(butterflies.separate)
    generates(combine_block)(butterflies.combine)
