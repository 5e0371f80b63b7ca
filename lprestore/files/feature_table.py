"""A table of text with a sample in each row: features, perhaps a label, perhaps a name."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError, suggest
from lprestore.files.dataset import LABEL_NAMES, UNLABELLED, Dataset, label_text
from lprestore.files.limits import TABLE_BYTES
from lprestore.files.reading import read_text
from lprestore.files.tables import decimal_mark, numbered_rows, parse_number

_NAME_HEADER = re.compile(r"|unnamed: 0|index|id|name|sample|file|file ?_?name|path|picture|image")


@dataclass(frozen=True)
class _Table:
    headers: list[str]
    """In lower case; empty if there are none."""
    lines: list[int]
    columns: list[tuple[str, ...]]
    mark: str

    def is_text(self, place: int) -> bool:
        """Mostly words. One word among numbers is a slip, to be reported as such."""
        cells = [cell for cell in self.columns[place][:50] if cell]
        return 2 * sum(parse_number(cell) is None for cell in cells) > len(cells)

    def numbers(self, places: list[int]) -> Float64:
        values = np.empty((len(self.lines), len(places)))
        for index, place in enumerate(places):
            column = [parse_number(cell, self.mark) for cell in self.columns[place]]
            if None in column:
                row = column.index(None)
                cell = self.columns[place][row]
                problem = f"{cell[:40]!r} is not a number" if cell else "the value is missing"
                raise InputError(f"line {self.lines[row]}, column {place + 1}: {problem}")
            values[:, index] = column
        return values


def read_number_table(path: Path) -> Float64:
    table = _read(path)
    return table.numbers(list(range(len(table.columns))))


def read_feature_table(path: Path, label_column: str | None, training: Dataset | None) -> Dataset:
    table = _read(path)
    places = range(len(table.columns))
    label = _stated_label(table, label_column, training)
    texts = [place for place in places if place != label and table.is_text(place)]
    names = [place for place, header in enumerate(table.headers) if _NAME_HEADER.fullmatch(header)]
    names = [place for place in names if place != label and (table.headers[place] or place == 0)]
    if label is None:
        label = _likely_label(table, [place for place in texts if place not in names], names, training)
    names += [place for place in texts if place != label]
    features = [place for place in places if place != label and place not in names]
    if not features:
        raise InputError("no column holds numbers to classify by")
    if table.headers and training:
        titles = {table.headers[place] for place in features}
        if titles == set(training.headers) and len(titles) == len(features) == len(training.headers):
            features = [table.headers.index(header) for header in training.headers]
    rows = [f"row {number}" for number in range(1, len(table.lines) + 1)]
    return Dataset(
        table.numbers(features),
        [UNLABELLED] * len(rows) if label is None else [_label(cell) for cell in table.columns[label]],
        [name or row for name, row in zip(table.columns[names[-1]], rows, strict=True)] if names else rows,
        headers=tuple(table.headers[place] for place in features) if table.headers else (),
        label_place=label,
    )


def _read(path: Path) -> _Table:
    rows = numbered_rows(read_text(path, TABLE_BYTES, has_names=True))
    body = [(line, cells) for line, cells in rows if not cells[0].startswith("#")]
    numeric = [row for row in body if _count_numbers(row[1])]
    if not numeric:
        raise InputError("the table holds no numbers")
    width, usual = Counter((len(cells), _count_numbers(cells)) for _, cells in numeric[-50:]).most_common(1)[
        0
    ][0]
    first = next(line for line, cells in numeric if _is_sample(cells, width, usual) or line == numeric[-1][0])
    body = [row for row in body if row[0] >= first]
    above = [cells for line, cells in rows if line < first and len(cells) >= width - 1]
    width = max(len(cells) for _, cells in body)
    headers = [cell.lstrip("# ").lower() for cell in above[-1]] if above else []
    headers = headers[1:] if len(headers) == width + 1 and not headers[0] else headers
    # R leaves out the header of its row names.
    headers = ["", *headers] if len(headers) == width - 1 > 1 else headers
    headers = headers if len(headers) >= width else []
    width = max(width, len(headers))
    columns = list(zip(*(cells + [""] * (width - len(cells)) for _, cells in body), strict=True))
    return _Table(headers, [line for line, _ in body], columns, decimal_mark(chain(*columns)))


def _count_numbers(cells: list[str]) -> int:
    return sum(parse_number(cell) is not None for cell in cells)


def _is_sample(cells: list[str], width: int, usual_numbers: int) -> bool:
    """Not a title, nor a header, even one that numbers its columns."""
    numbers = [cell for cell in cells if parse_number(cell) is not None]
    counting = any(numbers == list(map(str, range(start, start + len(numbers)))) for start in (0, 1))
    named = any(cell.lower() in LABEL_NAMES and len(cell) > 1 for cell in cells) or not cells[0]
    if counting and (named or len(numbers) > 5):
        return False
    return 2 * len(numbers) > usual_numbers and 2 * len(cells) > width


def _stated_label(table: _Table, wanted: str | None, training: Dataset | None) -> int | None:
    if wanted is None:
        return next((table.headers.index(name) for name in LABEL_NAMES if _is_header(table, name)), None)
    if wanted.lower() in table.headers and not wanted.isdigit():
        return table.headers.index(wanted.lower())
    if training is not None:
        return None
    if wanted.isdigit() and 1 <= int(wanted) <= len(table.columns):
        return int(wanted) - 1
    remedy = suggest(wanted, table.headers[:20]) if table.headers else f"count from 1 to {len(table.columns)}"
    raise InputError(f"there is no column {wanted!r}; {remedy}")


def _is_header(table: _Table, name: str) -> bool:
    # Beside an x, or a column of words, y is a feature.
    is_feature = name == "y" and ("x" in table.headers or any(map(table.is_text, range(len(table.columns)))))
    return name in table.headers and (not is_feature or table.is_text(table.headers.index(name)))


def _likely_label(table: _Table, texts: list[int], names: list[int], training: Dataset | None) -> int | None:
    if training is not None:
        known = [place for place in texts if set(table.columns[place]) & set(training.labels)]
        spare = len(table.columns) - len(texts) - len(names) - training.samples[0].size
        if known or spare != 1:
            return known[0] if known else None
        if training.label_place is not None and training.label_place < len(table.columns):
            return training.label_place
    ends = [place for place in range(len(table.columns)) if place not in names and place not in texts]
    repeating = [place for place in texts if len(set(table.columns[place])) < len(table.lines)]
    whole = [place for place in sorted({*ends[:1], *ends[-1:]}) if _counts_classes(table, place)]
    candidates = repeating or whole or texts
    if len(candidates) != 1:
        which = " or ".join(f"column {place + 1}" for place in candidates)
        raise InputError(
            f"{f'the labels may be {which}' if which else 'no column looks like labels'}; "
            "head it 'label', or choose with --label-column"
        )
    return candidates[0]


def _counts_classes(table: _Table, place: int) -> bool:
    labels = {_label(cell) for cell in table.columns[place]}
    return 1 < len(labels) < len(table.lines) and all(label.lstrip("+-").isdigit() for label in labels)


def _label(cell: str) -> str:
    number = None if cell.isdigit() else parse_number(cell)
    return cell if number is None else label_text(number)
