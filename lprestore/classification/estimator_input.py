"""X and y as scikit-learn's users pass them. Some messages hold the phrases that its checks look for."""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lprestore.core.arrays import Array, real_array
from lprestore.core.errors import InputError, InputWarning


class _NoNumberError(InputError, TypeError):
    """Callers of lprestore expect a ValueError, and those of scikit-learn a TypeError."""


def sample_array(samples: Any) -> Array:
    """(samples, features), or pictures as (samples, rows, columns[, channels])."""
    if hasattr(samples, "toarray"):
        samples = samples.toarray()
    elif hasattr(samples, "__array__"):
        samples = _as_numbers(np.asarray(samples), headers_of(samples))
    array = real_array(samples, "X")
    if array.ndim not in (2, 3, 4):
        raise InputError(
            f"X must be (samples, features) or (samples, rows, columns), not {array.shape}. "
            "Reshape your data: a single sample is X.reshape(1, -1)"
        )
    if 0 in array.shape:
        lacking = "feature" if len(array) else "sample"
        raise InputError(
            f"X is empty: 0 {lacking}(s) (shape={array.shape}) while a minimum of 1 is required."
        )
    return array


def headers_of(samples: object) -> list[str]:
    """The names of a data frame's columns; empty unless all are text."""
    names = list(getattr(samples, "column_names", None) or getattr(samples, "columns", ()))
    return names if all(isinstance(name, str) for name in names) else []


def label_array(y: ArrayLike | None, count: int) -> Array:
    if y is None:
        raise InputError("SparseClassifier requires y to be passed, but the target y is None")
    labels = np.asarray(y)
    if labels.shape not in ((count,), (count, 1)):
        raise InputError(f"y must hold one label for each of the {count} samples, not shape {labels.shape}")
    if labels.dtype.kind == "f" and not np.all(np.isfinite(labels) & (labels == np.round(labels))):
        raise InputError("y must hold class labels, not NaN or continuous values")
    if labels.dtype.kind == "O" and len({isinstance(label, str) for label in labels.flat}) > 1:
        raise InputError("y mixes text with numbers or missing labels; give every sample a label of one kind")
    if labels.ndim == 2:
        category = scikit_learns("DataConversionWarning", InputWarning)
        warnings.warn("A column-vector y was passed when a 1d array was expected; use y.ravel()", category, 3)
    return labels.ravel()


def scikit_learns(name: str, otherwise: type) -> Any:
    """Callers that have scikit-learn loaded expect its own errors and warnings."""
    return getattr(sys.modules.get("sklearn.exceptions"), name, otherwise)


def _as_numbers(array: Array, headers: list[str]) -> Array:
    if array.dtype.kind == "c":
        raise InputError("Complex data not supported: X must hold real numbers")
    if array.dtype.kind != "O":
        return array
    for place, header in enumerate(headers):
        if any(isinstance(cell, str) for cell in array[:, place]):
            raise InputError(f"column {header!r} of X holds text; leave it out, or encode it as numbers")
    try:
        return np.array(array.tolist()).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise _NoNumberError(f"X must hold real numbers: {error}") from None
