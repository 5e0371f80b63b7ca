"""From pictures or raw features to the rows that are coded, refusing samples that cannot be."""

from collections.abc import Sequence

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError
from lprestore.settings.classify import ClassifierSettings

LBP_BINS = 59

_RING = ((0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0))
_CELL_PIXELS = 8
_MOST_CELLS = 7
Names = Sequence[str] | None

_MOST_NAMED = 3


def lbp_bins() -> Array:
    """The bin of each 8-bit pattern: its own if the ring changes at most twice, else the last."""
    codes = np.arange(256, dtype=np.uint8)
    uniform = np.bitwise_count(codes ^ ((codes << 1) | (codes >> 7))) <= 2
    return np.where(uniform, np.cumsum(uniform) - 1, LBP_BINS - 1)


def automatic_cells(shape: tuple[int, ...]) -> int:
    return min(max(min(shape[:2]) // _CELL_PIXELS, 1), _MOST_CELLS)


def lbp_histograms(pictures: Array, cells: int) -> Array:
    """Counts of uniform local binary patterns (Ojala et al. 2002) in cells x cells regions of a picture."""
    gray = pictures.mean(axis=3) if pictures.ndim == 4 else pictures
    count, rows, columns = len(gray), gray.shape[1] - 2, gray.shape[2] - 2
    if min(rows, columns) < cells:
        raise InputError(
            f"pictures of {rows + 2} x {columns + 2} pixels are too small for {cells} x {cells} LBP cells"
        )
    codes = np.zeros((count, rows, columns), np.uint8)
    for bit, (top, left) in enumerate(_RING):
        brighter = gray[:, top : top + rows, left : left + columns] >= gray[:, 1:-1, 1:-1]
        codes |= brighter.astype(np.uint8) << bit
    cell = (np.arange(rows) * cells // rows)[:, None] * cells + np.arange(columns) * cells // columns
    bins, length = lbp_bins(), cells * cells * LBP_BINS
    return np.stack([np.bincount((cell * LBP_BINS + bins[each]).ravel(), minlength=length) for each in codes])


def normalised(rows: Array, norm: int) -> tuple[Float64, Float64]:
    """The rows scaled to a 1- or 2-norm of one, and a column of their norms. Rows of zeros stay."""
    values = rows.astype(np.float64)
    # Dividing by the peak first keeps the squares of huge and tiny values in range.
    peaks = np.abs(values).max(axis=1, keepdims=True)
    np.divide(values, peaks, out=values, where=peaks > 0)
    norms = np.linalg.norm(values, norm, axis=1, keepdims=True)
    return np.divide(values, norms, out=values, where=norms > 0), norms * peaks


def check_values(samples: Array, settings: ClassifierSettings, names: Names = None) -> None:
    axes = tuple(range(1, samples.ndim))
    lowest, highest = samples.min(axis=axes), samples.max(axis=axes)
    if (broken := ~(np.isfinite(lowest) & np.isfinite(highest))).any():
        raise InputError(f"NaN or infinity in {listed(broken, names)}; fill in or remove those values")
    if settings["features"] == "lbp" and samples.ndim > 2:
        return
    if settings["features"] == "lbp" and samples.shape[1] % LBP_BINS:
        raise InputError(
            f"LBP features need pictures, or histograms of {LBP_BINS} bins a cell, not rows of "
            f"{samples.shape[1]} values; store pictures as (samples, rows, columns)"
        )
    if (settings["method"] == "riasr" or settings["sqrt"]) and (negative := lowest < 0).any():
        needs = "riasr" if settings["method"] == "riasr" else "sqrt"
        raise InputError(
            f"Negative values in data ({listed(negative, names)}), but {needs} is for counts; "
            "use src without sqrt, which takes negative ones"
        )


def listed(marked: Array, names: Names) -> str:
    """The first few of the marked samples, for a message."""
    indices = np.flatnonzero(marked)
    shown = [f"X[{index}]" if names is None else names[index] for index in indices[:_MOST_NAMED]]
    more = len(indices) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")
