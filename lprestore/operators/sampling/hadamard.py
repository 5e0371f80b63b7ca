"""Hadamard patterns over the whole picture, as a single-pixel camera shows them.

A pattern is a row of Sylvester's matrix, `scipy.linalg.hadamard(rows * columns)`, laid out row by row, and
its value is the sum of the picture times the pattern. Sides are rounded up to powers of two, with darkness.
Its sequencies are how often it changes sign down the picture, and across it. Cameras order patterns by them.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.operators.sampling.base import SamplingOperator, SamplingPlan, Size, check_mask

_RADIX = 16
# Keeps the picture's sum defined where no pattern is open throughout.
_LEAST_WEIGHT = 1e-30


@dataclass(frozen=True, kw_only=True, eq=False)
class Hadamard(SamplingOperator):
    rows: Array
    """Each pattern's row in Sylvester's matrix, from 0."""
    binary: bool
    """The patterns hold 0 in place of -1."""

    def __post_init__(self) -> None:
        _check_rows(self.rows, self._length)

    @classmethod
    def planned(cls, plan: SamplingPlan) -> Self:
        # A program that lays its patterns out column by column sees the transposed picture.
        height, width = padded_size(plan.size)
        seen = (height, width) if plan.order == "row" else (width, height)
        if plan.mask is not None:
            check_mask(plan.mask, (height, width))
            return cls(size=plan.size, rows=rows_by_sequency((height, width))[plan.mask], binary=plan.binary)
        if plan.matrix is None:
            rows = ordered_rows(plan.pattern, seen, plan.random)[: plan.count]
        else:
            rows = _check_rows(np.atleast_1d(plan.matrix.squeeze()), height * width)
        if plan.order != "row":
            rows = rows % height * width + rows // height
        return cls(size=plan.size, rows=rows, binary=plan.binary)

    @property
    def layout(self) -> tuple[int, ...]:
        return (len(self.rows),)

    @property
    def strength(self) -> float:
        return math.sqrt(self._length) / (2 if self.binary else 1)

    @property
    def has_closed_form(self) -> bool:
        return padded_size(self.size) == self.size

    def describe(self) -> str:
        return f"{len(self.rows):,} Hadamard patterns of {'0 and 1' if self.binary else '-1 and 1'}"

    def forward(self, planes: Array) -> Array:
        padded = np.zeros((len(planes), *padded_size(self.size)), np.result_type(planes, np.float32))
        padded[:, : self.size[0], : self.size[1]] = planes
        sums = _transform(padded.reshape(len(planes), -1))
        values = sums[:, self._indices]
        return (values + sums[:, :1]) / 2 if self.binary else values

    def adjoint(self, values: Array) -> Array:
        return self._synthesis(values / 2, values.sum(axis=1) / 2) if self.binary else self._synthesis(values)

    def back_projection(self, values: Array) -> Array:
        return self._least_change(values, 0.0)

    def nearest(self, planes: Array, values: Array, weight: float, start: Array) -> Array:
        if not self.has_closed_form:
            return super().nearest(planes, values, weight, start)
        return np.asarray(planes + self._least_change(values - self.forward(planes), weight), planes.dtype)

    def _least_change(self, residual: Array, weight: float) -> Array:
        """The x that minimises |A x - residual|^2 + weight |x|^2, if the picture fills the patterns."""
        weight = max(weight / self.strength**2, _LEAST_WEIGHT)
        if not self.binary:
            return self._synthesis(residual / (1 + weight)) / self._length
        # Every value also holds the picture's sum. Once its change is known, the patterns are apart again.
        open_pattern = self._indices == 0
        shares = np.where(open_pattern, 2.0, weight / (1 + weight))
        total = 2 * residual @ shares / (shares @ (1 + open_pattern) + weight)
        others = ~open_pattern * (2 * residual - total[:, None]) / (1 + weight)
        return self._synthesis(others, total) / self._length

    def _synthesis(self, amounts: Array, constant: Array | float = 0.0) -> Array:
        """The sum of these amounts of the signed patterns, and a constant."""
        spectrum = np.zeros((len(amounts), self._length), np.result_type(amounts, np.float32))
        spectrum[:, self._indices] = amounts
        spectrum[:, 0] += constant
        return _transform(spectrum).reshape(-1, *padded_size(self.size))[:, : self.size[0], : self.size[1]]

    @property
    def _indices(self) -> Array:
        return self.rows.astype(np.intp, copy=False)

    @property
    def _length(self) -> int:
        return math.prod(padded_size(self.size))


def _check_rows(rows: Array, length: int) -> Array:
    is_list = rows.ndim == 1 and rows.size and rows.dtype.kind in "iuf"
    if not (is_list and np.all((rows >= 0) & (rows < length) & (rows == np.floor(rows)))):
        raise InputError(
            f"Hadamard patterns must be a list of rows of Sylvester's matrix, whole numbers from 0 to "
            f"{length - 1:,}; for the patterns themselves, the domain is blocks"
        )
    if len(np.unique(rows)) < len(rows):
        raise InputError("a Hadamard pattern is listed twice; average its values")
    return rows.astype(np.int64)


def _transform(signals: Array) -> Array:
    """The fast Walsh-Hadamard transform of each row. A pass mixes the first digit, and makes it the last."""
    count, remaining = signals.shape
    while remaining > 1:
        radix = min(_RADIX, remaining)
        signals = signals.reshape(count, radix, -1).swapaxes(1, 2) @ _sylvester(radix)
        remaining //= radix
    return signals.reshape(count, -1)


@cache
def _sylvester(side: int) -> Array:
    half = _sylvester(side // 2) if side > 2 else np.ones((1, 1), np.float32)
    return np.block([[half, half], [half, -half]])


def padded_size(size: Size) -> Size:
    return 1 << (size[0] - 1).bit_length(), 1 << (size[1] - 1).bit_length()


def ordered_rows(ordering: str, size: Size, random: np.random.RandomState) -> Array:
    """Every row of Sylvester's matrix, the constant one first. Ties stay in Sylvester's order."""
    length = size[0] * size[1]
    if ordering == "natural":
        return np.arange(length)
    if ordering == "random":
        return np.append(0, 1 + random.permutation(length - 1))
    if ordering == "sequency":
        return _walsh_rows(length)
    sequencies = (np.argsort(_walsh_rows(side)) for side in size)
    down, across = (each.ravel() for each in np.meshgrid(*sequencies, indexing="ij"))
    pieces = (down + 1) * (across + 1)
    # The last key sorts first.
    keys: dict[str, tuple[Array, ...]] = {
        "cake-cutting": (pieces,),
        "russian-doll": (pieces, np.frexp(np.maximum(down, across))[1]),
        "zigzag": (np.where((down + across) % 2, down, across), down + across),
    }
    return np.lexsort(keys[ordering])


def rows_by_sequency(size: Size) -> Array:
    """At [u, v], the row whose pattern changes sign u times down and v times across."""
    return np.asarray(np.add.outer(_walsh_rows(size[0]) * size[1], _walsh_rows(size[1])))


def _walsh_rows(length: int) -> Array:
    """Sylvester's rows by their sign changes: each count's Gray code, with its bits reversed."""
    rows = np.zeros(1, np.int64)
    while len(rows) < length:
        rows = np.concatenate([2 * rows, 2 * rows[::-1] + 1])
    return rows
