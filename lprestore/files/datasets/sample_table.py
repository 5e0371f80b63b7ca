"""A table of text with a sample in each row: where its headers stand, and what its cells hold."""

from collections import Counter
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError, warn
from lprestore.files.datasets.dataset import LABEL_NAMES, label_text
from lprestore.files.limits import TABLE_BYTES
from lprestore.files.reading import read_text
from lprestore.files.tables import Row, decimal_mark, numbered_rows, parse_number

_LEAST_EVEN_STEPS, _LEAST_ORDERED_STEPS = 4, 9


@dataclass(frozen=True)
class SampleTable:
    headers: list[str]
    """Empty if there are none."""
    lines: list[int]
    columns: list[tuple[str, ...]]
    mark: str

    @property
    def places(self) -> range:
        return range(len(self.columns))

    def header(self, place: int) -> str:
        return self.headers[place].lower() if self.headers else ""

    def title(self, place: int) -> str:
        return (self.headers and self.headers[place]) or f"column {place + 1}"

    def is_text(self, place: int) -> bool:
        """Mostly words. One word among numbers is a slip, to be reported as such."""
        cells = [cell for cell in self.columns[place][:50] if cell]
        return 2 * sum(parse_number(cell) is None for cell in cells) > len(cells)

    def is_whole(self, place: int) -> bool:
        numbers = (parse_number(cell, self.mark) for cell in self.columns[place])
        return all(number is not None and number.is_integer() for number in numbers)

    def has_fractions(self, place: int) -> bool:
        return any((parse_number(cell, self.mark) or 0) % 1 > 0 for cell in self.columns[place])

    def is_blank(self, place: int) -> bool:
        return not any(self.columns[place])

    def repeats(self, place: int) -> bool:
        return len(set(self.columns[place])) < len(self.lines)

    def labels(self, place: int) -> list[str]:
        numbers = (None if cell.isdigit() else parse_number(cell) for cell in self.columns[place])
        pairs = zip(self.columns[place], numbers, strict=True)
        return [label_text(cell if number is None else number) for cell, number in pairs]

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


def read_sample_table(path: Path) -> SampleTable:
    rows = numbered_rows(read_text(path, TABLE_BYTES, has_names=True))
    body = [(line, cells) for line, cells in rows if not cells[0].startswith("#")]
    first = _first_sample_line(body)
    body = [row for row in body if row[0] >= first]
    width = max(len(cells) for _, cells in body)
    headers = _headers([cells for line, cells in rows if line < first], width)
    if hidden := [line for line, cells in rows if line > first and cells[0][:1] == "#" and _numbers(cells)]:
        warn(f"{path}: {len(hidden)} row(s) start with #, such as line {hidden[0]}, and count as comments")
    width = max(width, len(headers))
    columns = list(zip(*(cells + [""] * (width - len(cells)) for _, cells in body), strict=True))
    return SampleTable(headers, [line for line, _ in body], columns, decimal_mark(chain(*columns)))


def _first_sample_line(body: list[Row]) -> int:
    numeric = [row for row in body if _numbers(row[1])]
    if not numeric:
        raise InputError("the table holds no numbers")
    shapes = Counter((len(cells), len(_numbers(cells))) for _, cells in numeric[-50:])
    width, usual_numbers = shapes.most_common(1)[0][0]
    for index, (line, cells) in enumerate(numeric[:-1]):
        is_full = 2 * len(_numbers(cells)) > usual_numbers and 2 * len(cells) > width
        if is_full and not _heads_by_numbers(cells, numeric[index + 1 :]):
            return line
    return numeric[-1][0]


def _heads_by_numbers(cells: list[str], below: list[Row]) -> bool:
    """Is this a header of column numbers, wavelengths or the like?"""
    words = [(place, cell) for place, cell in enumerate(cells) if cell and parse_number(cell) is None]
    if any(others[place : place + 1] == [word] for place, word in words for _, others in below):
        return False  # a class's name
    if any(word.lower() in LABEL_NAMES and len(word) > 1 for _, word in words):
        return True
    numbers = _numbers(cells)
    counting = numbers[0] in (0, 1) and numbers == [numbers[0] + step for step in range(len(numbers))]
    if counting and (not cells[0] or len(numbers) > 5):
        return True
    return _is_scale(numbers) and not any(_is_scale(_numbers(others)) for _, others in below[:5])


def _is_scale(numbers: list[float]) -> bool:
    """In an order that measurements do not fall into by chance."""
    steps = np.diff(np.nan_to_num(numbers, posinf=0, neginf=0))
    is_even = len(steps) >= _LEAST_EVEN_STEPS and np.allclose(steps, steps[0], atol=0) and steps[0] > 1
    return bool(is_even or (len(steps) >= _LEAST_ORDERED_STEPS and abs(np.sign(steps).sum()) == len(steps)))


def _headers(above: list[list[str]], width: int) -> list[str]:
    wide = [cells for cells in above if len(cells) >= width - 1]
    headers = [cell.lstrip("# ") or cell for cell in wide[-1]] if wide else []
    headers = headers[1:] if len(headers) == width + 1 and headers[0] in ("", "#") else headers
    # R leaves out the header of its row names.
    headers = ["", *headers] if len(headers) == width - 1 > 1 else headers
    return headers if len(headers) >= width else []


def _numbers(cells: list[str]) -> list[float]:
    return [number for cell in cells if (number := parse_number(cell)) is not None]
