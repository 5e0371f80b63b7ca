"""How close a result is to the truth: PSNR and SSIM of a picture, and the confusion of labels."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError, extent
from lprestore.core.intensity import finite_range, scale_for
from lprestore.reports.document import csv_text

_CORNER = "true \\ predicted"
_SSIM_WINDOW = 7
_BAND_PIXELS = 1 << 20
# An exact match has no finite PSNR, and reports are strict JSON.
_HIGHEST_PSNR = 200.0

_Band = tuple[int | slice, ...]


class Reference:
    """A true picture, (rows, columns) or (*space, channels), to measure results against.

    Both are scaled to 0..1, and the result is clipped to 0..1 unless the truth itself leaves that range.
    Pixels that are not finite in the truth are left out. Large pictures are read band by band, and
    the SSIM of a volume is that of its planes.
    """

    def __init__(self, truth: Array) -> None:
        self._truth = truth
        *self._planes, self._height, self._width, _ = _with_channels(truth.shape)
        low, high = finite_range(truth)
        self._scale = scale_for(truth.dtype, low, high)
        self._limits = min(low / self._scale, 0.0), max(high / self._scale, 1.0)

    def check_shape(self, shape: tuple[int, ...]) -> None:
        if _with_channels(shape) != _with_channels(self._truth.shape):
            raise InputError(
                f"the reference is {_describe(self._truth.shape)} but the picture is {_describe(shape)}; "
                "they must match"
            )

    def scores(self, result: Array, scale: float | None = None) -> dict[str, float]:
        """`psnr` and `ssim`. `scale` is the result's 1; by default it follows from the types."""
        return {"psnr": self.psnr(result, scale), "ssim": self.ssim(result, scale)}

    def psnr(self, result: Array, scale: float | None = None) -> float:
        """Peak signal-to-noise ratio in dB, with peak 1."""
        scale = self._scale_of(result, scale)
        total, count = 0.0, 0
        for rows in self._bands(overlap=0):
            ours, truth = self._unit_pair(result, scale, rows)
            errors = (ours - truth)[np.isfinite(truth)]
            total, count = total + float(np.square(errors).sum()), count + errors.size
        return min(-10 * math.log10(total / count), _HIGHEST_PSNR) if total else _HIGHEST_PSNR

    def ssim(self, result: Array, scale: float | None = None) -> float:
        """Structural similarity (Wang et al. 2004) in 7 x 7 uniform windows, averaged over the channels."""
        scale = self._scale_of(result, scale)
        window = min(_SSIM_WINDOW, self._height), min(_SSIM_WINDOW, self._width)
        total, count = 0.0, 0
        for rows in self._bands(overlap=window[0] - 1):
            ours, truth = self._unit_pair(result, scale, rows)
            if np.any(np.isnan(ours) & ~np.isnan(truth)):
                return math.nan
            similarity = _similarity(ours, truth, window)
            known = similarity[np.isfinite(similarity)]
            total, count = total + float(known.sum()), count + known.size
        return total / count if count else math.nan

    def _scale_of(self, result: Array, scale: float | None) -> float:
        self.check_shape(result.shape)
        if scale is not None:
            return scale
        is_alike = result.dtype == self._truth.dtype
        return self._scale if is_alike else scale_for(result.dtype, *finite_range(result))

    def _bands(self, overlap: int) -> list[_Band]:
        step = max(_BAND_PIXELS // self._width, 1)
        rows = [slice(top, top + step + overlap) for top in range(0, self._height - overlap, step)]
        return [(*plane, band) for plane in np.ndindex(*self._planes) for band in rows]

    def _unit_pair(self, result: Array, scale: float, rows: _Band) -> tuple[Float64, Float64]:
        truth = np.divide(self._truth[rows], self._scale, dtype=np.float64)
        truth[np.isinf(truth)] = np.nan
        ours = np.divide(result[rows], scale, dtype=np.float64).reshape(truth.shape)
        return np.clip(ours, *self._limits), truth


def _similarity(first: Float64, second: Float64, window: tuple[int, int]) -> Float64:
    count = window[0] * window[1]

    def local_mean(values: Float64) -> Float64:
        height, width = values.shape[0] - window[0] + 1, values.shape[1] - window[1] + 1
        rows = sum(values[top : top + height] for top in range(window[0]))
        return np.asarray(sum(np.asarray(rows)[:, left : left + width] for left in range(window[1])) / count)

    mean_first, mean_second = local_mean(first), local_mean(second)
    product, squares = mean_first * mean_second, mean_first**2 + mean_second**2
    unbiased = count / max(count - 1, 1)
    covariance = unbiased * (local_mean(first * second) - product)
    variances = unbiased * (local_mean(first**2 + second**2) - squares)
    above = (2 * product + 0.01**2) * (2 * covariance + 0.03**2)
    return above / ((squares + 0.01**2) * (variances + 0.03**2))


def _with_channels(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (*shape, 1) if len(shape) == 2 else shape


def _describe(shape: tuple[int, ...]) -> str:
    *space, channels = _with_channels(shape)
    return f"{extent(space)} with {channels} channel{'s' * (channels != 1)}"


@dataclass(frozen=True)
class Confusion:
    classes: list[str]
    counts: list[list[int]]
    """A row for each true class, and a column for each predicted one."""

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> "Confusion":
        """From (true, predicted) labels."""
        counted = Counter(pairs)
        classes = sorted({label for pair in counted for label in pair}, key=_natural_order)
        return cls(classes, [[counted[true, predicted] for predicted in classes] for true in classes])

    @property
    def total(self) -> int:
        return sum(map(sum, self.counts))

    @property
    def correct(self) -> int:
        return sum(row[index] for index, row in enumerate(self.counts))

    def table(self) -> tuple[list[str], list[list[str]]]:
        rows = [[true, *map(str, row)] for true, row in zip(self.classes, self.counts, strict=True)]
        return [_CORNER, *self.classes], rows

    def mistakes(self, most: int) -> tuple[list[str], list[list[str]]]:
        """The commonest, as a table."""
        wrong = [
            (count, true, predicted)
            for true, row in zip(self.classes, self.counts, strict=True)
            for predicted, count in zip(self.classes, row, strict=True)
            if count and true != predicted
        ]
        wrong.sort(key=lambda each: -each[0])
        return ["true", "taken for", "times"], [[*labels, str(count)] for count, *labels in wrong[:most]]

    def csv(self) -> str:
        headers, rows = self.table()
        return csv_text(headers, [dict(zip(headers, row, strict=True)) for row in rows])


def _natural_order(label: str) -> list[tuple[int, str]]:
    """2 before 10."""
    return [(len(part.lstrip("0")) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", label)]
