"""A kernel typed or exported as a table of numbers."""

import re
from itertools import pairwise

import numpy as np

from lprestore.core.arrays import Float64
from lprestore.core.errors import InputError
from lprestore.files.limits import KERNEL_SIDE, check_kernel_size
from lprestore.files.tables import decimal_mark, numbered_rows, parse_number

Row = tuple[int, list[str]]

_COMMENT = re.compile(r'^[ \t"]*(?:#(?![A-Z/0]+[!?]|N/A)|%|//).*|[ \t]#[ \t].*', re.MULTILINE)
# As numpy.savetxt and gnuplot's files have it: the last comment before the numbers.
_COMMENTED_HEADING = re.compile(r"^[#%](.*)\n[ \t]*[-+.\d]", re.MULTILINE)
_MOST_LISTED = 1 << 20
_ARRAY_LITERAL = re.compile(r"\s*(?:\w+\s*=\s*)?(?:[\w.]+\()?\[(.*)\][\s);]*", re.DOTALL)
_DECIMAL_COLUMN = re.compile(r"(?:0\n)*+0,\d+(?:\n0(?:,\d+)?)+")
_FRACTION = re.compile(r"([+-]?\d{1,15})/([1-9]\d{0,14})")


def parse_kernel_text(text: str) -> Float64:
    """A table's numbers, without titles, comments, and the names of rows and columns."""
    return parse_named_columns(text)[0]


def parse_named_columns(text: str) -> tuple[Float64, list[str]]:
    """The same, and the cells of the line above them. A list may be as long as a kernel has entries."""
    heading = _COMMENTED_HEADING.search(text[:4096])
    text = _without_brackets(_COMMENT.sub("", text))
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    is_list = (
        len(lines) <= _MOST_LISTED
        and 3 <= len((numbered_rows("\n".join(lines[-3:])) or [(0, [])])[0][1]) <= 5
    )
    if (len(lines) > 2 * KERNEL_SIDE and not is_list) or any(len(line) > 64 * KERNEL_SIDE for line in lines):
        raise InputError(f"the table is past the limit of {KERNEL_SIDE} rows and columns for a kernel")
    header, rows = _body(numbered_rows(text))
    check_kernel_size((1 if is_list else len(rows), len(rows[0][1])))
    if _DECIMAL_COLUMN.fullmatch("\n".join(line.strip() for line in lines[-len(rows) :])):
        raise InputError("this may be two columns, or one with decimal commas; write decimal points")
    return _values(rows), header or (re.split(r"[\s,;]+", heading[1].strip()) if heading else [])


def parse_number_table(text: str) -> Float64:
    """As `parse_kernel_text`, for a table of any size, such as an instrument's measurements."""
    return _values(_body(numbered_rows(_without_brackets(_COMMENT.sub("", text))))[1])


def _values(rows: list[Row]) -> Float64:
    width = len(rows[0][1])
    mark = decimal_mark(cell for _, cells in rows for cell in cells)
    table = np.empty((len(rows), width))
    for values, (line, cells) in zip(table, rows, strict=True):
        if len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} entries but line {rows[0][0]} has {width}; "
                "all rows must be equally long"
            )
        for column, cell in enumerate(cells):
            number = _number(cell, mark)
            if number is None:
                found = f"{cell[:30]!r} is not a number" if cell else "the cell is empty; write 0"
                raise InputError(f"line {line}, column {column + 1}: {found}")
            values[column] = number
    return table


def _number(cell: str, mark: str = ".") -> float | None:
    fraction = "/" in cell and _FRACTION.fullmatch(cell)
    return int(fraction[1]) / int(fraction[2]) if fraction else parse_number(cell, mark)


def _without_brackets(text: str) -> str:
    """An array as NumPy, JSON or MATLAB writes it, with one row a line."""
    literal = _ARRAY_LITERAL.fullmatch(text)
    if not literal:
        return text
    inside = literal[1]
    rows = inside.replace("[", "").split("]") if "[" in inside else re.split(r"[;\n]", inside)
    return "\n".join(" ".join(row.replace(",", " ").split()) for row in rows)


def _body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header, and the rows from the first that holds numbers to the last, less their names."""
    numeric = [index for index, (_, cells) in enumerate(rows) if _is_numeric(cells)]
    if not numeric:
        raise InputError("the file holds no table of numbers; write one row of numbers a line")
    body = rows[numeric[0] : numeric[-1] + 1]
    header = rows[numeric[0] - 1][1] if numeric[0] else []
    if len(body) > 1 and _counts_columns(body):
        header, body = body[0][1], body[1:]
    firsts = [cells[0] for _, cells in body]
    unnamed_first = bool(header) and (
        not header[0] or (len(header) > 2 and _counts(header[1:])) or len(header) == len(body[0][1]) - 1
    )
    if (unnamed_first and _counts(firsts)) or all(_number(cell) is None for cell in firsts):
        body = [(line, cells[1:]) for line, cells in body]
    while all(not cells[0] for _, cells in body):
        body = [(line, cells[1:]) for line, cells in body]
    return header, body


def _is_numeric(cells: list[str]) -> bool:
    """A row with one mistyped entry still counts, so that it is reported and not dropped as a title."""
    filled = [cell for cell in cells[:64] if cell] or cells[-1:]
    numbers = sum(_number(cell) is not None for cell in filled)
    has_word = any(len(cell) > 1 and cell[0].isalpha() for cell in filled)
    return 2 * numbers > len(filled) or (numbers > 0 and not has_word)


def _counts(cells: list[str]) -> bool:
    """Are they 0, 1, 2 and so on, or any other evenly spaced coordinates?"""
    numbers = [number for cell in cells if (number := _number(cell)) is not None]
    gaps = [after - before for before, after in pairwise(numbers)]
    if len(numbers) < len(cells) or not gaps:
        return cells in ([], ["0"], ["1"])
    return all(abs(gap - gaps[0]) < 0.1 * abs(gaps[0]) for gap in gaps)


def _counts_columns(body: list[Row]) -> bool:
    """Is the first row 0, 1, 2, ... as a data frame writes it, and not part of the kernel?"""
    first = body[0][1]
    if _number(first[0]) is None and (not first[0] or _counts([cells[0] for _, cells in body[1:]])):
        return _counts(first[1:]) and all(cells[0] for _, cells in body[1:])
    has_fractions = any(not cell.isdigit() for _, cells in body[1:] for cell in cells)
    return len(first) > 2 and first == [str(place) for place in range(len(first))] and has_fractions
