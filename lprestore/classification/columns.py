"""The columns of a feature table: finding them again by name, and noticing those that measure nothing.

Every sample is scaled to unit length, so one stray column of large numbers decides all the labels.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lprestore.core.arrays import Array, Float64, Mask
from lprestore.core.errors import InputError, warn

Headers = Sequence[str]
"""Empty where the columns have no names."""

_MOST_QUOTED = 4
# From these many rows on, chance explains neither a column that counts nor one that is a shuffled count.
_LEAST_COUNTED, _LEAST_SHUFFLED = 6, 16
_COUNTING_SHARE = 0.8
# How much larger than all the others together a column must be to drown them; less for a likely identifier.
_DROWNING, _DROWNING_IF_DISTINCT = 30, 3
_MOST_COMPARED_COLUMNS = 256
_LEAST_TRAINING_ROWS, _LEAST_TEST_ROWS = 10, 5
_OUTSIDE_SHARE = 0.9


def header_keys(headers: Headers) -> list[tuple[str, int]]:
    """What must agree for two headers to be the same. A repeated header is told apart by its turn."""
    turns: Counter[str] = Counter()
    keys = []
    for header in headers:
        key = re.sub(r"[\s_.]+", " ", header.casefold()).strip()
        turns[key] += 1
        keys.append((key, turns[key]))
    return keys


def matching_columns(trained: Headers, given: Headers) -> list[int]:
    """The place in `given` of each training feature. A renamed one is found only if no other could be it."""
    places = {key: place for place, key in enumerate(header_keys(given))}
    found = [places.get(key) for key in header_keys(trained)]
    missing = [index for index, place in enumerate(found) if place is None]
    spare = sorted(set(range(len(given))) - set(found))
    lost, new = quoted([trained[index] for index in missing]), quoted([given[place] for place in spare])
    if missing and missing != spare and not len(missing) == len(spare) == 1:
        instead = f", and have {new} instead" if spare else ""
        raise InputError(
            f"the test samples lack the column(s) {lost}{instead}; head the columns alike in both"
        )
    if missing:
        warn(f"taking the column(s) {new} for the training column(s) {lost}; if that is so, head them alike")
    elif spare:
        warn(f"the training data lacks the column(s) {new}, so they are left out")
    unused = iter(spare)
    return [next(unused) if place is None else place for place in found]


def counts_samples(values: Array) -> bool:
    """Do these number the rows: in order, with a few gaps or restarts, or shuffled?"""
    if len(values) < _LEAST_COUNTED or np.any(values != np.round(values)):
        return False
    orders = [values, values[::-1], *([np.sort(values)] if len(values) >= _LEAST_SHUFFLED else [])]
    return any(np.mean(np.diff(order) == 1) >= _COUNTING_SHARE for order in orders)


def warn_of_stray_columns(rows: Array, labels: Array, headers: Headers) -> None:
    """`rows` are the training samples."""
    if rows.shape[1] < 2 or len(rows) < _LEAST_COUNTED:
        return
    width = rows.shape[1]
    for place in sorted({0, width - 1}) if width > _MOST_COMPARED_COLUMNS else range(width):
        name = column_name(headers, place)
        if counts_samples(rows[:, place].astype(np.float64)):
            return warn(f"{name} counts the samples, yet is used as a feature; leave it out")
        if headers and labels.dtype.kind in "iuf" and np.array_equal(rows[:, place], labels):
            return warn(f"{name} holds the labels, yet is used as a feature; leave it out")
    sizes = np.maximum(rows.max(axis=0).astype(np.float64), -rows.min(axis=0).astype(np.float64))
    column = rows[:, (largest := int(sizes.argmax()))].astype(np.float64)
    others = np.hypot.reduce(np.delete(sizes, largest))
    distinct = len(np.unique(column)) == len(column) and np.all(column == np.round(column))
    if others and np.median(np.abs(column)) > others * (_DROWNING_IF_DISTINCT if distinct else _DROWNING):
        warn(
            f"{column_name(headers, largest)} is so much larger than the other features that it drowns them; "
            "leave it out if it is a serial number or a date, or else rescale it"
        )


class Ranges:
    """Where the training features lie. Test columns in another order or unit fall outside."""

    def __init__(self, rows: Array) -> None:
        comparable = len(rows) >= _LEAST_TRAINING_ROWS and rows.shape[1] <= _MOST_COMPARED_COLUMNS
        self._bounds = [(each.min(axis=0), each.max(axis=0)) for each in _forms(rows)] if comparable else []

    def warn_if_outside(self, rows: Array, headers: Headers) -> None:
        if not self._bounds or len(rows) < _LEAST_TEST_ROWS:
            return
        as_given, scaled = map(_mostly_outside, _forms(rows), self._bounds)
        if as_given.any() and scaled.any():  # a factor common to all features changes nothing
            names = [column_name(headers, int(place)) for place in np.flatnonzero(as_given)]
            warn(
                f"nearly all values of {', '.join(names[:_MOST_QUOTED])} lie outside the training data's "
                "range; check that both have the same columns, in the same order and units"
            )


def column_name(headers: Headers, place: int) -> str:
    return f"column {headers[place]!r}" if headers and headers[place] else f"column {place + 1}"


def quoted(names: Sequence[str]) -> str:
    more = len(names) - _MOST_QUOTED
    return ", ".join(map(repr, names[:_MOST_QUOTED])) + (f" and {more:,} more" if more > 0 else "")


def _forms(rows: Array) -> tuple[Float64, Float64]:
    values = rows.astype(np.float64)
    peaks = np.abs(values).max(axis=1, keepdims=True)
    return values, values / np.where(peaks > 0, peaks, 1)


def _mostly_outside(rows: Float64, bounds: tuple[Float64, Float64]) -> Mask:
    low, high = bounds
    return np.asarray(np.mean((rows < low) | (rows > high), axis=0) >= _OUTSIDE_SHARE)
