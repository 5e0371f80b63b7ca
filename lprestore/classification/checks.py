"""Samples that cannot be coded get an error that says which, and why."""

from collections.abc import Sequence

import numpy as np

from lprestore.classification.features import LBP_BINS
from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.settings.classify import ClassifierSettings

Names = Sequence[str] | None

_MOST_NAMED = 3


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
